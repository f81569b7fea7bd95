import { PROTOCOL_CLAIMS } from '../../platform/config/built-ins.ts';
import { isMapping } from '../../platform/config/cursor.ts';
import { Refusal } from '../../platform/refusal.ts';
import { checkName, isStorable, quoted } from './names/syntax.ts';

export type Attributes = Record<string, unknown>;

/** A key and its new value as text. An empty value removes the attribute. */
export type AttributeChange = [key: string, value: string];

/** Attributes are read for each token, and may go into one, which has to fit in a header. */
const MAX_ATTRIBUTES_BYTES = 16 * 1024;
export const ATTRIBUTES_LIMIT = `${MAX_ATTRIBUTES_BYTES / 1024} KiB`;

export class AttributesTooLarge extends Refusal {}

/** OIDC Core 5.1.1. */
const ADDRESS_PARTS = ['formatted', 'street_address', 'locality', 'region', 'postal_code', 'country'];
const ADDRESS_PREFIX = 'address.';

/** Claims that come from the user's own fields, with the way to set each. */
const SET_ELSEWHERE = new Map([
  ['username', '--username'],
  ['preferred_username', '--username'],
  ['email', '--email'],
  ['email_verified', '--email'],
  ['roles', 'grantor users add-role'],
  ['groups', 'grantor users add-role'],
]);

/** Returns `current` with the changes made in order. Values stay text, unless OIDC gives the claim another type. */
export function changeAttributes(current: Attributes, changes: AttributeChange[]): Attributes {
  const attributes = new Map(Object.entries(current));
  for (const [key, text] of changes) {
    checkKey(key);
    const name = key.startsWith(ADDRESS_PREFIX) ? 'address' : key;
    const value = name === key ? parseValue(key, text) : changeAddress(attributes.get(name), key, text);
    if (value === undefined) attributes.delete(name);
    else attributes.set(name, value);
  }
  // What was verified is the old number.
  const renumbered = current.phone_number !== undefined && attributes.get('phone_number') !== current.phone_number;
  if (renumbered && !changes.some(([key]) => key === 'phone_number_verified'))
    attributes.delete('phone_number_verified');

  const changed = Object.fromEntries(attributes);
  checkAttributes(changed);
  return changed;
}

export function checkAttributes(attributes: Attributes): void {
  for (const key of Object.keys(attributes)) checkKey(key);
  if (attributes.address !== undefined) checkAddress(attributes.address);
  if (attributes.phone_number_verified !== undefined && typeof attributes.phone_number_verified !== 'boolean') {
    throw new Refusal('The attribute phone_number_verified is either true or false.');
  }
  const json = JSON.stringify(attributes, (key, value: unknown) => {
    if (isStorable(key) && (typeof value !== 'string' || isStorable(value))) return value;
    throw new Refusal(`The attribute ${quoted(key)} cannot hold NUL or broken Unicode.`);
  });
  if (Buffer.byteLength(json) > MAX_ATTRIBUTES_BYTES) {
    throw new AttributesTooLarge(`A user's attributes can take at most ${ATTRIBUTES_LIMIT} together.`);
  }
}

function checkKey(key: string): void {
  checkName('attribute', key);
  const way = SET_ELSEWHERE.get(key);
  if (way)
    throw new Refusal(`${quoted(key)} is not an attribute, but one of the user's own fields.`, {
      hint: `Set it with ${way}.`,
    });
  if (PROTOCOL_CLAIMS.has(key) || key in Object.prototype || key === 'prototype') {
    throw new Refusal(`The name ${quoted(key)} is reserved. Choose another for this attribute.`);
  }
}

function parseValue(key: string, text: string): unknown {
  if (text === '') return undefined;
  if (key === 'phone_number_verified' && /^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  if (key !== 'address') return text;
  try {
    return JSON.parse(text);
  } catch {
    throw notAnAddress();
  }
}

function changeAddress(address: unknown, key: string, text: string): Attributes | undefined {
  const part = key.slice(ADDRESS_PREFIX.length);
  checkAddressPart(part);
  const parts = new Map(isMapping(address) ? Object.entries(address) : []);
  if (text === '') parts.delete(part);
  else parts.set(part, text);
  return parts.size > 0 ? Object.fromEntries(parts) : undefined;
}

function checkAddress(address: unknown): void {
  if (!isMapping(address)) throw notAnAddress();
  for (const [part, value] of Object.entries(address)) {
    checkAddressPart(part);
    if (typeof value !== 'string') throw notAnAddress();
  }
}

function checkAddressPart(part: string): void {
  if (ADDRESS_PARTS.includes(part)) return;
  throw new Refusal(`An address has no part ${quoted(part)}. Its parts are ${ADDRESS_PARTS.join(', ')}.`);
}

function notAnAddress(): Refusal {
  return new Refusal(
    'An address is a JSON object of texts, such as {"locality":"Oslo"}. Or set one part: address.locality=Oslo',
  );
}
