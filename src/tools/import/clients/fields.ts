import { createPublicKey, type KeyObject, X509Certificate } from 'node:crypto';
import { Refusal } from '../../../platform/refusal.ts';
import { isEmpty, isObject } from '../readers/row.ts';

const TRUE = /^(true|t|yes|y|on|1)$/i;
const FALSE = /^(false|f|no|n|off|0)$/i;

/** A map in another product's file. Keys match in any letter case, as in Dex. A refusal names the key, never a value. */
export class Fields {
  readonly raw: Record<string, unknown>;
  readonly #values = new Map<string, { key: string; value: unknown }>();
  readonly #read = new Set<string>();
  readonly #name: string;

  constructor(value: unknown, name: string) {
    if (!isObject(value) && !isEmpty(value)) throw new Refusal(`${name} must be a map of keys and values.`);
    this.raw = isObject(value) ? value : {};
    this.#name = name;
    for (const [key, item] of Object.entries(this.raw)) {
      if (!isEmpty(item)) this.#values.set(key.trim().toLowerCase(), { key, value: item });
    }
  }

  /** The value of the first of these keys that has one. */
  get(...keys: string[]): unknown {
    const names = keys.map((key) => key.toLowerCase());
    for (const name of names) this.#read.add(name);
    return names.map((name) => this.#values.get(name)?.value).find((value) => value !== undefined);
  }

  has(...keys: string[]): boolean {
    return this.get(...keys) !== undefined;
  }

  text(...keys: string[]): string | undefined {
    const value = this.get(...keys);
    if (typeof value === 'object') throw new Refusal(`${keys[0]} in ${this.#name} must be text.`);
    return value === undefined ? undefined : String(value);
  }

  flag(key: string, fallback = false): boolean {
    const text = this.text(key)?.trim();
    if (text === undefined) return fallback;
    if (TRUE.test(text) || FALSE.test(text)) return TRUE.test(text);
    throw new Refusal(`${key} in ${this.#name} must be true or false.`);
  }

  /** One value stands for a list of one. */
  list(key: string): unknown[] {
    return [this.get(key)].flat().filter((item) => !isEmpty(item));
  }

  texts(key: string): string[] {
    const items = this.list(key);
    if (items.some((item) => typeof item === 'object')) throw new Refusal(`${key} in ${this.#name} must list texts.`);
    return items.map((item) => String(item).trim()).filter(Boolean);
  }

  map(key: string): Fields {
    return new Fields(this.get(key), key);
  }

  maps(key: string): Fields[] {
    return this.list(key).map((item, index) => new Fields(item, `${key}[${index}]`));
  }

  /** The keys that nobody asked for, less those that are switched off. */
  unread(): string[] {
    const isOff = (value: unknown): boolean =>
      typeof value !== 'object' && /^(false|none|0|-1|\[\]|\{\})$/i.test(String(value));
    return [...this.#values]
      .filter(([name, { value }]) => !this.#read.has(name) && !isOff(value))
      .map(([, { key }]) => key);
  }
}

/** Reads a public key or a certificate, as PEM or as the bare base64 that Keycloak stores. */
export function publicKeyOf(text: string, kind: 'certificate' | 'key'): KeyObject {
  try {
    if (text.includes('-----BEGIN')) return createPublicKey(text);
    const der = Buffer.from(text, 'base64');
    if (kind === 'certificate') return new X509Certificate(der).publicKey;
    return createPublicKey({ key: der, format: 'der', type: 'spki' });
  } catch {
    throw new Refusal(`Its ${kind} for signed JWTs cannot be read.`);
  }
}

export function jwksOf(keys: { key: KeyObject; kid: string | undefined }[]): string {
  try {
    return JSON.stringify({ keys: keys.map(({ key, kid }) => ({ ...key.export({ format: 'jwk' }), kid })) });
  } catch {
    throw new Refusal('Its key for signed JWTs is not an RSA, EC or OKP key.');
  }
}
