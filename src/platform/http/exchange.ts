import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { BlockList, isIP } from 'node:net';
import type { Logger } from 'pino';
import type { Cause } from '../cause.ts';
import type { Subnet } from '../config/address.ts';

/**
 * What the log says of one request. Only these fields reach it, and none holds the caller's own text: a mistyped
 * path, name or client id can be a password.
 */
export interface Exchange {
  readonly id: string;
  /** The caller's address, seen through trusted proxies. */
  readonly ip: string | undefined;
  /** The route's pattern. Unset if none matched. */
  route?: string;
  client?: string;
  user?: string;
  /** For the metrics: the grant type of a token that was issued, and how far a login got. */
  grant?: string;
  login?: 'attempted' | 'succeeded';
  /** The error that the caller was given. */
  error?: string;
  /** Its exact cause, which the caller was not. */
  cause?: Cause;
  /** A fault of ours. */
  bug?: unknown;
}

/** A property, as a WeakMap would keep every request alive until the next full garbage collection. */
const EXCHANGE = Symbol('exchange');
type Request = IncomingMessage & { [EXCHANGE]?: Exchange };

export function exchangeOf({ req }: { req: Request }): Exchange {
  const exchange = req[EXCHANGE];
  if (!exchange) throw new Error('The request did not come through beginExchange');
  return exchange;
}

/** For the request's log line. `error` is unset where the answer does not show that anything was refused. */
export function noteRefusal(request: { req: Request }, cause: Cause, error?: string): void {
  const exchange = exchangeOf(request);
  exchange.cause = cause;
  if (error) exchange.error = error;
}

/** Node 20 never closes a response that still waits behind another when their connection ends. */
function closeWithConnection({ socket }: IncomingMessage, res: ServerResponse): void {
  let closing: NodeJS.Immediate | undefined;
  const close = (): void => {
    closing = setImmediate(() => res.emit('close'));
  };
  const cancel = (): void => {
    socket.off('close', close);
    clearImmediate(closing);
  };
  // A caller decides how many requests it pipelines, and Node would warn of a leak.
  socket.setMaxListeners(0).once('close', close);
  res.once('socket', cancel).once('close', cancel);
}

/** Gives a request its id, and writes its one log line when it ends. */
export function beginExchange(req: Request, res: ServerResponse, ip: string | undefined, log: Logger): Exchange {
  const started = performance.now();
  const exchange: Exchange = { id: randomUUID(), ip };
  req[EXCHANGE] = exchange;
  res.setHeader('X-Request-Id', exchange.id);
  if (res.socket === null && !res.destroyed) closeWithConnection(req, res);
  res.on('close', () => {
    const { id, route, client, user, error, cause, bug } = exchange;
    const line = {
      request_id: id,
      method: req.method,
      path: route,
      status: res.headersSent ? res.statusCode : undefined,
      ms: Math.round((performance.now() - started) * 10) / 10,
      ip,
      client_id: client,
      user_id: user,
      error,
      cause: cause?.code,
      reason: cause?.reason,
      stack: bug instanceof Error ? bug.stack : undefined,
    };
    log[bug ? 'error' : 'info'](line, res.writableFinished ? 'request' : 'request abandoned');
  });
  return exchange;
}

/** Some proxies add the port, and a dual-stack socket reports an IPv4 peer as IPv6. */
function bare(hop: string): string {
  const address = hop.trim().replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
  return address.replace(/^::ffff:(?=[\d.]+$)/i, '');
}

export function subnetMatcher(subnets: Subnet[]): (address: string) => boolean {
  const list = new BlockList();
  for (const { address, prefix } of subnets) list.addSubnet(address, prefix, familyOf(address));
  return (address) => subnets.length > 0 && list.check(address, familyOf(address));
}

/** Finds out who sent a request. `X-Forwarded-For` counts only as far back as trusted proxies wrote it. */
export function callerFinder(
  trustedProxies: Subnet[],
  onUnlisted: (address: string) => void = () => {},
): (req: IncomingMessage) => string | undefined {
  const isTrusted = subnetMatcher(trustedProxies);

  return ({ socket, headers }) => {
    let caller = socket.remoteAddress && bare(socket.remoteAddress);
    const forwarded = headers['x-forwarded-for'];
    if (!caller || !forwarded) return caller;
    if (!isTrusted(caller)) {
      onUnlisted(caller);
      return caller;
    }
    const hops = forwarded.toString().split(',');
    do {
      const hop = bare(hops.pop() ?? '');
      // A zone is free text, and means nothing on another machine.
      if (!isIP(hop) || hop.includes('%')) break;
      caller = hop;
    } while (hops.length > 0 && isTrusted(caller));
    return caller;
  };
}

/** What a limit counts by: an IPv4 address, or an IPv6 address's /64, since one subscriber has all of that. */
export function networkOf(ip: string | undefined): string {
  const address = ip?.split('%')[0] ?? 'unknown';
  if (isIP(address) !== 6) return address;
  // The URL parser writes every group in lower-case hex, with no leading zeros.
  const halves = new URL(`http://[${address}]`).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  if (groups.slice(0, 6).join(':') !== '0:0:0:0:0:ffff') return `${groups.slice(0, 4).join(':')}::/64`;
  return groups
    .slice(6)
    .flatMap((group) => [...Buffer.from(group.padStart(4, '0'), 'hex')])
    .join('.');
}

/** What stored records are counted by. One site can have a whole /48, and must not pass for 65,536 networks. */
export function siteOf(ip: string | undefined): string {
  return networkOf(ip).replace(/:\w+::\/64$/, '::/48');
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4';
}

/** The two halves of HTTP Basic credentials, as they were sent. */
export function basicOf(authorization: string): { id: string; secret: string } | undefined {
  const pair = Buffer.from(/^Basic +(\S+)$/i.exec(authorization)?.[1] ?? '', 'base64').toString();
  const colon = pair.indexOf(':');
  return colon < 0 ? undefined : { id: pair.slice(0, colon), secret: pair.slice(colon + 1) };
}
