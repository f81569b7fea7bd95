// The one way to fetch a URL that the operator did not write. It must not become a way into the server's own network.

import dns from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import type { Dispatcher } from 'undici';
import { withTimeout } from '../concurrency.ts';
import { bare, proxyFor, proxyOptions } from './outgoing.ts';
import { isPublicAddress } from './public-address.ts';

const TIMEOUT_MS = 5000;
const MAX_BYTES = 64 * 1024;
/** Requests under way. One more is refused at once, and one slow host cannot take every place. */
const MAX_IN_ALL = 64;
const MAX_PER_HOST = 8;

export interface UntrustedInit extends Pick<RequestInit, 'method' | 'headers' | 'body' | 'signal'> {
  /** Hosts that may be private. To refuse all other hosts is the caller's business: see `namesHost`. */
  allowedHosts?: readonly string[];
  maxBytes?: number;
  /** For all of it, from the DNS query to the last byte. */
  timeoutMs?: number;
}

/** The message is for the operator, since it tells what a name resolves to. It never quotes a path or a query. */
export class NotFetched extends Error {
  override name = 'NotFetched';
  readonly code: 'bad_url' | 'not_public' | 'busy' | 'timeout' | 'too_large' | 'failed';

  constructor(code: NotFetched['code'], message: string) {
    super(message);
    this.code = code;
  }
}

/** Whether the list has exactly this URL's host, alone or with its port. */
export function namesHost(hosts: readonly string[], { hostname, port, protocol }: URL): boolean {
  const withPort = `${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`;
  return hosts.some((host) => [bare(hostname), withPort].includes(bare(host.toLowerCase())));
}

/** The system's resolver has a few threads for the whole process, which a stranger's slow name server could hold. */
async function resolveHost(host: string, named: boolean): Promise<string[]> {
  if (named) return (await dns.lookup(host, { all: true })).map(({ address }) => address);
  if (`.${host}`.endsWith('.localhost')) return ['127.0.0.1'];
  const answers = await Promise.allSettled([dns.resolve4(host), dns.resolve6(host)]);
  return answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
}

function lookupOf(addresses: string[]): LookupFunction {
  const all = addresses.map((address) => ({ address, family: isIP(address) }));
  return (_host, options, done) => (options.all ? done(null, all) : done(null, all[0]?.address ?? '', all[0]?.family));
}

async function responseOf({ statusCode, headers, body }: Dispatcher.ResponseData, maxBytes: number): Promise<Response> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of body) {
    bytes += chunk.length;
    if (bytes > maxBytes) throw new NotFetched('too_large', `the reply is over ${maxBytes} bytes`);
    chunks.push(chunk);
  }
  const pairs = Object.entries(headers).map(([name, value]): [string, string] => [name, [value].flat().join(', ')]);
  return new Response(bytes > 0 ? Buffer.concat(chunks) : null, { status: statusCode, headers: pairs });
}

/** Tests replace the surroundings, so that a listener on loopback can stand for a public host. */
export function untrustedFetcher({
  resolve = resolveHost,
  isPublic = isPublicAddress,
  env = process.env,
} = {}): (url: string | URL, init?: UntrustedInit) => Promise<Response> {
  const underWay: string[] = [];

  async function addressesOf(host: string, named: boolean): Promise<string[]> {
    const addresses = isIP(host) ? [host] : await resolve(host, named);
    if (addresses.length === 0) throw new NotFetched('failed', `${host} has no address in DNS`);
    if (named || addresses.every((address) => isPublic(address))) return addresses;
    throw new NotFetched('not_public', `${host} is not a public host, and allowed_hosts does not name it`);
  }

  async function send(url: URL, init: UntrustedInit, signal: AbortSignal): Promise<Response> {
    const named = namesHost(init.allowedHosts ?? [], url);
    const proxy = proxyFor(url, env);
    const host = bare(url.hostname);
    const addresses = proxy && named ? [] : await addressesOf(host, named);
    // A proxy would look the name up again. So it is asked for a tunnel to the address, also for plain http.
    const target = new URL(url);
    const [first] = addresses;
    if (proxy && first) target.hostname = isIP(first) === 6 ? `[${first}]` : first;

    const { Agent, ProxyAgent } = await import('undici');
    const request = new Request(url, { method: init.method, headers: init.headers, body: init.body });
    const body = request.body && Buffer.from(await request.arrayBuffer());
    signal.throwIfAborted();
    const connect = { signal, timeout: 0 };
    const servername = isIP(host) ? undefined : host;
    // No connection is shared, so each is to an address that was checked for this request.
    const agent = proxy
      ? new ProxyAgent({ ...proxyOptions(proxy), proxyTls: connect, requestTls: { ...connect, servername } })
      : new Agent({ connect: { ...connect, lookup: lookupOf(addresses) } });
    signal.addEventListener('abort', () => agent.destroy().catch(() => {}), { once: true });
    // Unlike `fetch`, this follows no redirect and unpacks nothing.
    const answer = await agent.request({
      origin: target.origin,
      path: url.pathname + url.search,
      method: request.method,
      headers: { ...Object.fromEntries(request.headers), 'user-agent': 'Grantor', host: url.host },
      body,
    });
    return responseOf(answer, init.maxBytes ?? MAX_BYTES);
  }

  return async (address, init = {}) => {
    const url = URL.parse(String(address));
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
      throw new NotFetched('bad_url', 'it is not an http or https URL without a login');
    }
    const host = bare(url.hostname);
    if (underWay.length >= MAX_IN_ALL || underWay.filter((other) => other === host).length >= MAX_PER_HOST) {
      throw new NotFetched('busy', 'too many requests are under way');
    }
    underWay.push(host);
    const { timeoutMs = TIMEOUT_MS } = init;
    const over = new AbortController();
    const end = (): void => over.abort();
    init.signal?.addEventListener('abort', end);
    try {
      init.signal?.throwIfAborted();
      return await withTimeout(send(url, init, over.signal), timeoutMs, () => {
        throw new NotFetched('timeout', `no reply within ${timeoutMs / 1000} s`);
      });
    } catch (error) {
      init.signal?.throwIfAborted();
      if (error instanceof NotFetched) throw error;
      throw new NotFetched('failed', `the request failed (${Object(error).code ?? 'no code'})`);
    } finally {
      end();
      init.signal?.removeEventListener('abort', end);
      underWay.splice(underWay.indexOf(host), 1);
    }
  };
}

/**
 * Gives the whole reply, whatever its status: a redirect is handed back, and never followed.
 * Throws `NotFetched`, or the reason of the caller's own signal. It bounds requests at a time, not for each caller.
 */
export const fetchUntrusted = untrustedFetcher();
