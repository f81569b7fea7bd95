import { isDeepStrictEqual } from 'node:util';
import { keysNeedingRestart } from '../../platform/config/restart.ts';
import type { Config } from '../../platform/config/types.ts';

const MASK = '***';

/** By name, so that a key that is added later is masked without anybody remembering to. */
const SECRET_KEY = /secret|password$|passphrase|credential|^headers$|^authorization$|(^|_)(key|token)$/i;
const URL_PARTS = /^([a-z][a-z\d+.-]*:\/\/)(.*)$/is;

function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !Buffer.isBuffer(value);
}

/** A password can be before the host, in the query, or anywhere up to the last `@` if it was not escaped. */
function maskUrl(text: string, key: string): string {
  const [, scheme, rest] = URL_PARTS.exec(text) ?? [];
  if (scheme === undefined || rest === undefined) return text;
  if (!key.endsWith('url') && !key.endsWith('_uri')) return scheme + rest.replace(/^[^/]*@/, `${MASK}@`);
  const [at, query] = [rest.lastIndexOf('@'), rest.search(/[?#]/)];
  if (query >= 0 && at > query) return scheme + MASK;
  return scheme + (at < 0 ? '' : `${MASK}@`) + rest.slice(at + 1).replace(/[?#].*/s, `?${MASK}`);
}

/** What may be shown of the value that these keys lead to, as plain JSON. */
export function masked(value: unknown, keys: string[]): unknown {
  if (Array.isArray(value)) return value.map((item) => masked(item, keys));
  if (isMapping(value)) {
    const entries: [string, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
    // A Map's keys are the operator's names, such as a client called `secret-santa`.
    const below = (key: string): string[] => (value instanceof Map ? keys : [...keys, key]);
    return Object.fromEntries(entries.map(([key, item]) => [fileKey(key), masked(item, below(key))]));
  }
  if (typeof value !== 'string' && !Buffer.isBuffer(value)) return value;
  if (keys.some((key) => SECRET_KEY.test(key))) return MASK;
  if (typeof value !== 'string' || value.includes('\n')) return `(${Buffer.byteLength(value)} bytes)`;
  // A webhook's path may be its credential.
  if (keys.join('.') === 'webhooks.url') return `${new URL(value).origin}/${MASK}`;
  return maskUrl(value, keys.at(-1) ?? '');
}

/** The loaded config keeps the file's spelling, but for this. */
function fileKey(key: string): string {
  return key === 'secret_hashes' ? 'client_secret' : key;
}

export interface Difference {
  /** Such as `clients[web].redirect_uris`. */
  path: string;
  change: 'added' | 'removed' | 'changed';
  before?: unknown;
  after?: unknown;
  needs_restart: boolean;
}

type Found = Omit<Difference, 'needs_restart'>;

/** Every difference between two loaded configs, with secrets masked. It knows no key, so it misses none. */
export function differences(current: Config, proposed: Config): Difference[] {
  const restart = keysNeedingRestart(current, proposed);
  return [...compare(settingsOf(current), settingsOf(proposed), '', [])].map((found) => ({
    ...found,
    needs_restart: restart.some((key) => isWithin(found.path, key) || isWithin(key, found.path)),
  }));
}

function isWithin(path: string, outer: string): boolean {
  return path === outer || path.startsWith(`${outer}.`) || path.startsWith(`${outer}[`);
}

/** A connector is made from its upstream's settings, and is not one of them. */
function settingsOf(config: Config): object {
  return { ...config, upstreams: config.upstreams.map(({ connector, ...settings }) => settings) };
}

function* compare(before: unknown, after: unknown, path: string, keys: string[]): Generator<Found> {
  if (isDeepStrictEqual(before, after)) return;
  if (before === undefined) yield { path, change: 'added', after: masked(after, keys) };
  else if (after === undefined) yield { path, change: 'removed', before: masked(before, keys) };
  else if (before instanceof Map && after instanceof Map) {
    for (const name of new Set([...before.keys(), ...after.keys()])) {
      yield* compare(before.get(name), after.get(name), `${path}[${name}]`, keys);
    }
  } else if (isMapping(before) && isMapping(after)) {
    for (const key of Object.keys({ ...before, ...after })) {
      yield* compare(before[key], after[key], path ? `${path}.${fileKey(key)}` : key, [...keys, key]);
    }
  } else if (Array.isArray(before) && Array.isArray(after) && !isReordered(before, after)) {
    for (const item of lacking(before, after)) yield* compare(item, undefined, path, keys);
    for (const item of lacking(after, before)) yield* compare(undefined, item, path, keys);
  } else {
    yield { path, change: 'changed', before: masked(before, keys), after: masked(after, keys) };
  }
}

function lacking(items: unknown[], others: unknown[]): unknown[] {
  return items.filter((item) => !others.some((other) => isDeepStrictEqual(item, other)));
}

/** Order matters in some lists: the first API is the default, and the first master key seals. */
function isReordered(before: unknown[], after: unknown[]): boolean {
  const kept = (items: unknown[], others: unknown[]): unknown[] => lacking(items, lacking(items, others));
  return !isDeepStrictEqual(kept(before, after), kept(after, before));
}
