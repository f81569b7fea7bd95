import { DOMParser, type Element, Node, onWarningStopParsing } from '@xmldom/xmldom';
import { MIB } from '../../../../platform/config/files.ts';
import { BadXml, HAS_COMMENT, HAS_DTD, MALFORMED, TOO_LARGE } from './causes.ts';

export const SAML1 = 'urn:oasis:names:tc:SAML:1.0:assertion';
export const SAML2 = 'urn:oasis:names:tc:SAML:2.0:assertion';
export const PROTOCOL = 'urn:oasis:names:tc:SAML:2.0:protocol';
export const METADATA = 'urn:oasis:names:tc:SAML:2.0:metadata';
export const SIGNATURE = 'http://www.w3.org/2000/09/xmldsig#';
export const FEDERATION = 'http://docs.oasis-open.org/wsfed/federation/200706';
export const ADDRESSING = 'http://www.w3.org/2005/08/addressing';
export const SCHEMA_INSTANCE = 'http://www.w3.org/2001/XMLSchema-instance';

// The work of checking a signature grows faster than the document, and a stranger chooses the document.
/** Room for the 1,015 groups that Active Directory allows a user, with an attribute for each. */
const MAX_TAGS = 5000;
const MAX_ATTRIBUTES = 8000;
const MAX_DEPTH = 24;
const MAX_ATTRIBUTES_EACH = 24;
/** Canonical form repeats a namespace at each element that uses it. */
const MAX_ATTRIBUTE_LENGTH = 1024;
/** In all signatures together. One has about 15. */
const MAX_SIGNATURE_ELEMENTS = 100;

export function parseXml(xml: string): Element {
  if (Buffer.byteLength(xml) > MIB) throw new BadXml(TOO_LARGE, 'the XML is over 1 MiB');
  if (/<!(DOCTYPE|ENTITY)/i.test(xml)) throw new BadXml(HAS_DTD, 'the XML has a DTD');
  try {
    // Left to itself, the parser takes the line ends of XML 1.1, which would change a signed value.
    const normalizeLineEndings = (source: string): string => source.replace(/\r\n?/g, '\n');
    const parser = new DOMParser({ onError: onWarningStopParsing, normalizeLineEndings });
    const root = parser.parseFromString(xml.trim(), 'text/xml').documentElement;
    if (root) return root;
  } catch {
    // The parser's message can quote the document.
  }
  throw new BadXml(MALFORMED, 'the text is not well-formed XML');
}

function checkShape(element: Element, depth: number): void {
  if (depth > MAX_DEPTH || element.attributes.length > MAX_ATTRIBUTES_EACH) {
    throw new BadXml(TOO_LARGE, 'the XML is nested too deeply, or an element has too many attributes');
  }
  if ([...element.attributes].some(({ value }) => value.length > MAX_ATTRIBUTE_LENGTH)) {
    throw new BadXml(TOO_LARGE, `an XML attribute has over ${MAX_ATTRIBUTE_LENGTH} characters`);
  }
  for (const { nodeType } of element.childNodes) {
    // A signature does not cover a comment, so one can be put into a signed name to cut it short.
    if (nodeType === Node.COMMENT_NODE || nodeType === Node.PROCESSING_INSTRUCTION_NODE) {
      throw new BadXml(HAS_COMMENT, 'the answer is split by a comment or a processing instruction');
    }
  }
  for (const child of element.children) checkShape(child, depth + 1);
}

/** For what a browser brought. */
export function parseAnswer(xml: string): Element {
  const isOver = (mark: RegExp, limit: number): boolean => xml.split(mark, limit + 2).length > limit + 1;
  if (isOver(/</, MAX_TAGS) || isOver(/=\s*["']/, MAX_ATTRIBUTES)) {
    throw new BadXml(TOO_LARGE, `the XML has over ${MAX_TAGS} tags or ${MAX_ATTRIBUTES} attributes`);
  }
  const root = parseXml(xml);
  checkShape(root, 1);
  if (
    descendants(root, 'Signature').flatMap((one) => [one, ...descendants(one, '*')]).length > MAX_SIGNATURE_ELEMENTS
  ) {
    throw new BadXml(TOO_LARGE, `the signatures have over ${MAX_SIGNATURE_ELEMENTS} elements`);
  }
  return root;
}

export function isNamed(element: Element, namespace: string, name: string): boolean {
  return element.namespaceURI === namespace && element.localName === name;
}

/** The elements that a path of children leads to, all in one namespace. */
export function childrenAt(parent: Element, namespace: string, ...path: string[]): Element[] {
  return path.reduce(
    (found, name) => found.flatMap((one) => [...one.children].filter((child) => isNamed(child, namespace, name))),
    [parent],
  );
}

/** At any depth, and in any namespace. */
export function descendants(parent: Element, ...names: string[]): Element[] {
  return names.flatMap((name) => [...parent.getElementsByTagNameNS('*', name)]);
}

/** Indentation is dropped. Other spaces stay, as " admin" may be someone other than "admin". */
export function textOf(element: Element): string {
  const text = element.textContent ?? '';
  return /^[ \t]*\n/.test(text) ? text.trim() : text;
}

/** A template whose values are escaped. */
export function xml(parts: TemplateStringsArray, ...values: string[]): string {
  const escaped = values.map((value) => value.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`));
  return String.raw({ raw: parts }, ...escaped);
}
