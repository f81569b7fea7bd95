// Reads a signed assertion of SAML 1.1 or 2.0, and makes the checks that both protocols share.
import type { Element } from '@xmldom/xmldom';
import type { UpstreamRequest } from '../../../../core/upstreams/connector.ts';
import { epochSeconds } from '../../../../platform/clock.ts';
import {
  BadXml,
  EXPIRED,
  MALFORMED,
  NOT_FRESH,
  REPLAYED,
  shown,
  WRAPPED,
  WRONG_AUDIENCE,
  WRONG_ISSUER,
  WRONG_RECIPIENT,
} from './causes.ts';
import type { Provider } from './config.ts';
import { idOf } from './signature.ts';
import { childrenAt, descendants, SAML1, SAML2, textOf } from './xml.ts';

export const CLOCK_TOLERANCE_SECONDS = 60;
const AUDIENCE_CONDITIONS = ['AudienceRestriction', 'AudienceRestrictionCondition'];
/** The others hold anyway: an assertion is used once, and none is issued from it. */
const KNOWN_CONDITIONS = [...AUDIENCE_CONDITIONS, 'OneTimeUse', 'DoNotCacheCondition', 'ProxyRestriction'];

export interface Attribute {
  name: string;
  friendlyName: string | null;
  values: string[];
}

export interface Assertion {
  id: string;
  issuer: string | undefined;
  issuedAt: number | undefined;
  authTime: number | undefined;
  nameId: { value: string; format: string } | undefined;
  attributes: Attribute[];
  conditions: Element[];
  /** Whether whoever holds it may use it. */
  isBearer: boolean;
  /** SAML 2.0's SubjectConfirmationData, of the bearer confirmations. */
  confirmations: Element[];
}

/** A second assertion, at any depth, is how a signed one is made to vouch for a forged one. */
export function onlyAssertion(root: Element): Element {
  const [assertion, another] = descendants(root, 'Assertion', 'EncryptedAssertion');
  if (!assertion) throw new BadXml(MALFORMED, 'the answer has no assertion');
  if (another) throw new BadXml(WRAPPED, 'the answer is wrapped around a second assertion');
  return assertion;
}

/** In epoch seconds. SAML's times are in UTC, with or without a Z. */
function timeOf(element: Element | undefined, name: string): number | undefined {
  const text = element?.getAttribute(name) ?? undefined;
  if (text === undefined) return undefined;
  const [, time, zone = 'Z'] = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:\d\d)?$/.exec(text) ?? [];
  const milliseconds = time ? Date.parse(time + zone) : Number.NaN;
  if (Number.isNaN(milliseconds)) throw new BadXml(MALFORMED, `${name} is not a time`);
  return milliseconds / 1000;
}

/** SAML 1.1 repeats the subject in each statement. */
function onlyName(names: Element[]): Assertion['nameId'] {
  if (new Set(names.map(textOf)).size > 1) throw new BadXml(MALFORMED, 'the assertion is about several people');
  return names[0] && { value: textOf(names[0]), format: names[0].getAttribute('Format') ?? '' };
}

function readSaml2(element: Element) {
  const at = (...path: string[]): Element[] => childrenAt(element, SAML2, ...path);
  const bearers = at('Subject', 'SubjectConfirmation').filter(
    (one) => one.getAttribute('Method') === 'urn:oasis:names:tc:SAML:2.0:cm:bearer',
  );
  return {
    issuer: at('Issuer').map(textOf)[0],
    authTime: timeOf(at('AuthnStatement')[0], 'AuthnInstant'),
    nameId: onlyName(at('Subject', 'NameID')),
    isBearer: bearers.length > 0,
    confirmations: bearers.flatMap((one) => childrenAt(one, SAML2, 'SubjectConfirmationData')),
  };
}

function readSaml1(element: Element) {
  const at = (...path: string[]): Element[] =>
    ['AuthenticationStatement', 'AttributeStatement'].flatMap((name) => childrenAt(element, SAML1, name, ...path));
  const methods = at('Subject', 'SubjectConfirmation', 'ConfirmationMethod').map(textOf);
  return {
    issuer: element.getAttribute('Issuer') ?? undefined,
    authTime: timeOf(childrenAt(element, SAML1, 'AuthenticationStatement')[0], 'AuthenticationInstant'),
    nameId: onlyName(at('Subject', 'NameIdentifier')),
    isBearer: methods.length === 0 || methods.includes('urn:oasis:names:tc:SAML:1.0:cm:bearer'),
    confirmations: [],
  };
}

/** SAML 1.1 splits a claim's type at its last slash. */
function nameOf(attribute: Element): string {
  if (attribute.namespaceURI === SAML2) return attribute.getAttribute('Name') ?? '';
  const namespace = attribute.getAttribute('AttributeNamespace')?.replace(/\/$/, '');
  return [namespace, attribute.getAttribute('AttributeName')].filter(Boolean).join('/');
}

export function readAssertion(signed: Element): Assertion {
  const namespace = signed.namespaceURI === SAML1 ? SAML1 : SAML2;
  return {
    ...(namespace === SAML1 ? readSaml1(signed) : readSaml2(signed)),
    id: idOf(signed),
    issuedAt: timeOf(signed, 'IssueInstant'),
    conditions: childrenAt(signed, namespace, 'Conditions'),
    attributes: childrenAt(signed, namespace, 'AttributeStatement', 'Attribute').map((attribute) => ({
      name: nameOf(attribute),
      friendlyName: attribute.getAttribute('FriendlyName'),
      values: childrenAt(attribute, namespace, 'AttributeValue').map(textOf).filter(Boolean),
    })),
  };
}

/** SAML Core 2.5.1.4: every restriction has to name us. */
function checkConditions({ conditions }: Assertion, audience: string): void {
  const all = conditions.flatMap((one) => [...one.children]);
  if (all.some(({ localName }) => !KNOWN_CONDITIONS.includes(localName ?? ''))) {
    throw new BadXml(MALFORMED, 'the assertion has a condition that is not known');
  }
  const restrictions = all
    .filter(({ localName }) => AUDIENCE_CONDITIONS.includes(localName ?? ''))
    .map((restriction) => descendants(restriction, 'Audience').map((one) => textOf(one).trim()));
  const other = restrictions.length === 0 ? [] : restrictions.find((audiences) => !audiences.includes(audience));
  if (other) throw new BadXml(WRONG_AUDIENCE, `the assertion is for the audience ${shown(other[0])}, not ${audience}`);
}

/** Gives when the assertion ends. */
function checkTimes(limits: Element[]): number {
  const start = Math.max(...limits.flatMap((one) => timeOf(one, 'NotBefore') ?? []));
  const end = Math.min(...limits.flatMap((one) => timeOf(one, 'NotOnOrAfter') ?? []));
  const now = epochSeconds();
  if (end === Infinity) throw new BadXml(MALFORMED, 'the assertion never expires');
  if (now >= end + CLOCK_TOLERANCE_SECONDS)
    throw new BadXml(EXPIRED, `the assertion expired ${Math.round(now - end)} s ago`);
  if (now < start - CLOCK_TOLERANCE_SECONDS) {
    throw new BadXml(EXPIRED, `the assertion is not valid for another ${Math.round(start - now)} s`);
  }
  return end;
}

export function checkRecipient(recipient: string | null | undefined, { callback }: UpstreamRequest): void {
  if (recipient === callback) return;
  throw new BadXml(WRONG_RECIPIENT, `the answer is for the recipient ${shown(recipient)}, not ${callback}`);
}

/** Uses it up, and gives the confirmation that is meant for us, if it has any. */
export async function acceptAssertion(
  assertion: Assertion,
  { issuer }: Provider,
  request: UpstreamRequest,
): Promise<Element | undefined> {
  const { id, isBearer, conditions, confirmations, authTime } = assertion;
  if (assertion.issuer !== issuer) {
    throw new BadXml(WRONG_ISSUER, `the assertion is from the issuer ${shown(assertion.issuer)}, not ${shown(issuer)}`);
  }
  if (!id || !isBearer) throw new BadXml(MALFORMED, 'the assertion has no id, or no bearer confirmation');
  checkConditions(assertion, request.metadataUrl);
  const confirmation =
    confirmations.find((one) => one.getAttribute('Recipient') === request.callback) ?? confirmations[0];
  if (confirmation?.hasAttribute('Recipient')) checkRecipient(confirmation.getAttribute('Recipient'), request);
  const end = checkTimes(confirmation ? [...conditions, confirmation] : conditions);
  // Twice, for a replica whose clock is behind.
  if (!(await request.spendOnce(JSON.stringify([issuer, id]), end + 2 * CLOCK_TOLERANCE_SECONDS))) {
    throw new BadXml(REPLAYED, 'the assertion is replayed: it has been used before');
  }
  // Only the time shows that the request was heeded: a browser can change one that is not signed.
  if (request.freshSince !== undefined && (authTime ?? 0) + CLOCK_TOLERANCE_SECONDS < request.freshSince) {
    throw new BadXml(NOT_FRESH, 'it did not ask the user to sign in again');
  }
  return confirmation;
}
