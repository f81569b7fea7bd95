const MASK = '***';

/** By name, so that a key that is added later is masked without anybody remembering to. */
const SECRET_KEY = /secret|password$|passphrase|credential|^headers$|^authorization$|(^|_)(key|token)$/i;
const URL_PARTS = /^([a-z][a-z\d+.-]*:\/\/)(.*)$/is;

export function isMapping(value: unknown): value is Record<string, unknown> {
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
  return maskUrl(value, keys.at(-1) ?? '');
}

/** The loaded config keeps the file's spelling, but for this. */
export function fileKey(key: string): string {
  return key === 'secret_hashes' ? 'client_secret' : key;
}
