import { unavailable } from './refusal.ts';

const TIMEOUT_MS = 5000;
const MAX_REPLY_BYTES = 1024 * 1024;
/** After a failure, the least time before discovery or the JWKS is asked for again. */
export const RETRY_MS = 1000;

type Json = Record<string, unknown>;

export function isSecure(url: string): boolean {
  const { protocol, hostname } = new URL(url);
  return protocol === 'https:' || (protocol === 'http:' && /^(localhost|\[::1\]|127(\.\d+){3})$/.test(hostname));
}

/** A clock that was set back ends the period too. */
export function isWithin(start: number, ms: number): boolean {
  const age = Date.now() - start;
  return age >= 0 && age < ms;
}

function isObject(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export async function readJson(response: Response): Promise<Json> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) throw new Error('the answer is over 1 MiB');
    chunks.push(chunk);
  }
  if (response.status !== 200) throw new Error(`the answer has status ${response.status}`);
  const body: unknown = JSON.parse(Buffer.concat(chunks).toString());
  if (!isObject(body)) throw new Error('the answer is not a JSON object');
  return body;
}

/** Whatever goes wrong here is between the API and the server, so it is a 503 and never the caller's fault. */
async function fetchJson(url: string, init?: RequestInit): Promise<{ body: Json; headers: Headers }> {
  try {
    const response = await fetch(url, { ...init, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT_MS) });
    return { body: await readJson(response), headers: response.headers };
  } catch (error) {
    throw unavailable(`${url}: ${error instanceof Error ? (error.cause ?? error.message) : error}`, error);
  }
}

/** One configured server, and the endpoints that its discovery document names. */
export class Issuer {
  readonly id: string;
  readonly #allowInsecureHttp: boolean;
  #document: Promise<Json> | undefined;
  #failedAt: number | undefined;

  constructor(id: string, allowInsecureHttp: boolean) {
    this.id = id;
    this.#allowInsecureHttp = allowInsecureHttp;
  }

  async call(endpoint: 'jwks_uri' | 'introspection_endpoint', init?: RequestInit): ReturnType<typeof fetchJson> {
    if (this.#failedAt !== undefined && !isWithin(this.#failedAt, RETRY_MS)) {
      this.#document = undefined;
      this.#failedAt = undefined;
    }
    this.#document ??= this.#discover();
    return fetchJson(await this.#locate(this.#document, endpoint), init);
  }

  async #locate(document: Promise<Json>, endpoint: string): Promise<string> {
    try {
      const url = (await document)[endpoint];
      if (typeof url === 'string' && URL.canParse(url) && (this.#allowInsecureHttp || isSecure(url))) return url;
      throw unavailable(`discovery at ${this.id} has no ${endpoint} on https`);
    } catch (error) {
      this.#failedAt ??= Date.now();
      throw error;
    }
  }

  async #discover(): Promise<Json> {
    const { body } = await fetchJson(`${this.id.replace(/\/$/, '')}/.well-known/openid-configuration`);
    // RFC 8414 §3.3.
    if (body.issuer !== this.id) throw unavailable(`discovery at ${this.id} names the issuer ${body.issuer}`);
    return body;
  }
}
