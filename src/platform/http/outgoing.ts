// Every HTTP request that the server makes goes through here, so that it follows the proxy variables as curl does.
// A URL that the operator did not write is for untrusted.ts.

import { isIP } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import { isLoopbackHost, parseSubnet } from '../config/address.ts';
import { Refusal } from '../refusal.ts';
import { subnetMatcher } from './exchange.ts';

type Environment = Record<string, string | undefined>;
type Dispatcher = RequestInit['dispatcher'];

const dispatchers = new Map<string, Promise<Dispatcher>>();

const variable = (env: Environment, name: string): string => (env[name] || env[name.toUpperCase()] || '').trim();
export const bare = (host: string): string => host.replace(/^\[(.*)\]$/, '$1').replace(/\.$/, '');

/** Throws for a value that cannot be followed, as going direct would be against the operator's word. */
function proxyOf(env: Environment, scheme: string): URL | undefined {
  const value = variable(env, `${scheme}_proxy`);
  if (!value) return undefined;
  const url = URL.parse(value.includes('://') ? value : `http://${value}`);
  // A bare / ? or # in the password makes the login read as the host, which is logged and looked up.
  if (url && /^https?:$/.test(url.protocol) && !(url.pathname + url.search + url.hash).includes('@')) return url;
  throw new Refusal(
    `${scheme.toUpperCase()}_PROXY must be a URL such as http://proxy.example.com:3128, with symbols in a password percent-encoded.`,
  );
}

/** An entry of NO_PROXY: `*`, a domain with all below it, an address or a network. It may end in a port. */
function exempts(entry: string, { hostname, port, protocol }: URL): boolean {
  if (entry === '*') return true;
  const [, name = entry, onlyPort] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (onlyPort && onlyPort !== (port || (protocol === 'https:' ? '443' : '80'))) return false;
  const host = bare(hostname);
  if (!isIP(host)) return `.${host}`.endsWith(`.${bare(name).replace(/^\*?\./, '')}`);
  const subnet = parseSubnet(bare(name));
  return subnet ? subnetMatcher([subnet])(host) : false;
}

export function proxyFor(url: URL, env: Environment = process.env): URL | undefined {
  if (url.protocol === 'http:' && isLoopbackHost(url.hostname)) return undefined;
  const entries =
    variable(env, 'no_proxy')
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  return entries.some((entry) => exempts(entry, url)) ? undefined : proxyOf(env, url.protocol.slice(0, -1));
}

/** For the log: the proxies that are set, without their passwords. */
export function proxiesInUse(env: Environment = process.env): Record<string, string> | undefined {
  const set = ['https', 'http'].flatMap((scheme) => {
    const proxy = proxyOf(env, scheme);
    return proxy ? [[`${scheme}_proxy`, proxy.origin]] : [];
  });
  return set.length > 0 ? { ...Object.fromEntries(set), no_proxy: variable(env, 'no_proxy') } : undefined;
}

export function proxyOptions({ origin, username, password }: URL): { uri: string; token: string | undefined } {
  const credentials = Buffer.from(`${percentDecode(username)}:${percentDecode(password)}`).toString('base64');
  return { uri: origin, token: username ? `Basic ${credentials}` : undefined };
}

async function dispatcherOf(proxy: URL): Promise<Dispatcher> {
  const { ProxyAgent } = await import('undici');
  // Proxies commonly refuse a tunnel to any port but 443, so plain http is handed over as it is.
  return Object(new ProxyAgent({ ...proxyOptions(proxy), proxyTunnel: false }));
}

/** `fetch` gives a tunnel that the proxy refused as "Request was cancelled.", with the proxy's answer a level below. */
function withProxyAnswer(error: unknown): unknown {
  if (!(error instanceof TypeError && error.cause instanceof Error)) return error;
  const refusal = error.cause.cause;
  const refused = refusal instanceof Error && 'code' in refusal && refusal.code === 'UND_ERR_ABORTED';
  return refused ? new TypeError(error.message, { cause: refusal }) : error;
}

/** It follows no redirect, which could carry credentials to an address that the operator never named. */
export async function fetchOutside(url: string, init: RequestInit = {}): Promise<Response> {
  const proxy = proxyFor(new URL(url));
  if (proxy && !dispatchers.has(proxy.href)) dispatchers.set(proxy.href, dispatcherOf(proxy));
  const redirect = init.redirect === 'error' ? 'error' : 'manual';
  try {
    return await fetch(url, { ...init, redirect, dispatcher: proxy && (await dispatchers.get(proxy.href)) });
  } catch (error) {
    throw withProxyAnswer(error);
  }
}
