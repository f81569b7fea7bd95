// What the visitor asked for, from the headers of the proxy's request.
import type { IncomingMessage } from 'node:http';
import { Failure } from '../../platform/http/failure.ts';
import { SITE_HEADERS } from './causes.ts';

export interface Visit {
  /** As the config spells a site's `url`. */
  origin: string;
  /** The path and the query, byte for byte. */
  target: string;
  path: string;
  query: string;
}

const FULL_URL = /^(\w+):\/\/([^/]*)(\/.*)?$/s;
/** It is the visitor's `Host`, which must not bring a path or a user name. */
const HOST = /^(\[[\da-f:.]+\]|[\w.-]+)(:\d+)?$/i;
/** Node joins a repeated header with a comma and a space, so that fails here too. */
const TARGET = /^\/[!-~\x80-\xff]*$/;
/** Traefik can name a WebSocket's scheme. */
const SCHEMES = new Map([
  ['http', 'http'],
  ['ws', 'http'],
  ['https', 'https'],
  ['wss', 'https'],
]);

function refusal(reason: string): Failure {
  return new Failure(400, 'invalid_request', SITE_HEADERS({ reason }));
}

function headerOf({ headers }: IncomingMessage, name: string): string | undefined {
  return headers[name]?.toString() || undefined;
}

function originOf(proto = '', host = ''): string | undefined {
  const scheme = SCHEMES.get(proto.toLowerCase());
  if (!scheme || !HOST.test(host)) return undefined;
  const usualPort = scheme === 'https' ? ':443' : ':80';
  return `${scheme}://${(host.endsWith(usualPort) ? host.slice(0, -usualPort.length) : host).toLowerCase()}`;
}

/** A proxy sets one of the two sets of headers and passes on the visitor's copy of the other, so neither may outrank. */
export function visitOf(req: IncomingMessage): Visit {
  const url = headerOf(req, 'x-original-url');
  const [, urlProto, urlHost, urlTarget = url && '/'] = (url && FULL_URL.exec(url)) || [];
  const origin = originOf(headerOf(req, 'x-forwarded-proto') ?? urlProto, headerOf(req, 'x-forwarded-host') ?? urlHost);
  const target = headerOf(req, 'x-forwarded-uri') ?? urlTarget ?? '';
  if (!origin || !TARGET.test(target)) {
    throw refusal('The proxy must name one URL, in X-Forwarded-Proto, -Host and -Uri, or in X-Original-URL.');
  }
  if (url && (originOf(urlProto, urlHost) !== origin || urlTarget !== target)) {
    throw refusal('The X-Forwarded and X-Original headers disagree about the request.');
  }
  const mark = target.indexOf('?');
  return {
    origin,
    target,
    path: mark < 0 ? target : target.slice(0, mark),
    query: mark < 0 ? '' : target.slice(mark + 1),
  };
}

/** Whether a person is opening a page, and so can follow a redirect to the sign-in. Over http only `Accept` tells. */
export function isNavigation({ headers }: IncomingMessage): boolean {
  if (headers['sec-fetch-mode'] === 'navigate') return true;
  if (headers['sec-fetch-dest']) return headers['sec-fetch-dest'] === 'document';
  if (headers['x-requested-with'] === 'XMLHttpRequest' || headers['sec-websocket-key']) return false;
  return /\btext\/html\b/i.test(headers.accept ?? '');
}

/** nginx asks with `redirect=false`. Caddy hands on the visitor's own query, in which that means something else. */
export function takesRedirects(req: IncomingMessage, ownQuery: string, visit: Visit): boolean {
  const isVisitors = ownQuery === visit.query && !headerOf(req, 'x-original-url');
  return isVisitors || new URLSearchParams(ownQuery).get('redirect') !== 'false';
}
