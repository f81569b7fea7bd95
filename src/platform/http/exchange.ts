import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import type { Cause } from '../cause.ts';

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
