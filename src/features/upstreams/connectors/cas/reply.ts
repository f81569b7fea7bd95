import { DOMParser, type Element, onWarningStopParsing } from '@xmldom/xmldom';

const NAMESPACE = 'http://www.yale.edu/tp/cas';

export type CasReply = { user: string; attributes: Map<string, string[]> } | { failure: string | null };

function isCas(element: Element, name: string): boolean {
  return element.namespaceURI === NAMESPACE && element.localName === name;
}

function childrenNamed(parent: Element, name: string): Element[] {
  return [...parent.children].filter((child) => isCas(child, name));
}

function rootOf(xml: string): Element | undefined {
  try {
    const document = new DOMParser({ onError: onWarningStopParsing }).parseFromString(xml.trim(), 'text/xml');
    // The parser reads no DTD and expands no entity of one, so what such a reply means is not what we would see.
    return document.doctype ? undefined : (document.documentElement ?? undefined);
  } catch {
    return undefined;
  }
}

/** CAS 3 nests them in `attributes`. Some CAS 2 servers write `<cas:attribute name value>`, and some write both. */
function attributesOf(success: Element): Map<string, string[]> {
  const nested = childrenNamed(success, 'attributes').flatMap((list) => [...list.children]);
  const attributes = new Map<string, string[]>();
  for (const element of nested.length > 0 ? nested : childrenNamed(success, 'attribute')) {
    const inline = isCas(element, 'attribute');
    const name = inline ? element.getAttribute('name') : element.localName;
    const value = (inline ? element.getAttribute('value') : element.textContent)?.trim();
    if (!name || !value) continue;
    const values = attributes.get(name) ?? [];
    values.push(value);
    attributes.set(name, values);
  }
  return attributes;
}

/** The reply to a ticket's validation. Undefined unless it is one failure, or one success with one user. */
export function readCasReply(xml: string): CasReply | undefined {
  const root = rootOf(xml);
  const [outcome, ...others] = root && isCas(root, 'serviceResponse') ? [...root.children] : [];
  if (!outcome || others.length > 0) return undefined;
  if (isCas(outcome, 'authenticationFailure')) return { failure: outcome.getAttribute('code') };
  if (!isCas(outcome, 'authenticationSuccess')) return undefined;
  const [only, ...more] = childrenNamed(outcome, 'user');
  const user = only?.children.length === 0 && more.length === 0 && only.textContent?.trim();
  return user ? { user, attributes: attributesOf(outcome) } : undefined;
}
