import { type IncomingMessage, ServerResponse } from 'node:http';

/** This many refusals leave at once, and then one in each interval. */
const BURST = 500;
const INTERVAL_MS = 4;
/** No longer than the shortest `Retry-After` of an overload. */
const MAX_HOLD_MS = 2000;

/** Gives the time for which to hold each further refusal. */
export function pacer(): (now: number) => number {
  let dueAt = Number.NEGATIVE_INFINITY;
  return (now) => {
    dueAt = Math.min(Math.max(dueAt, now - BURST * INTERVAL_MS) + INTERVAL_MS, now + MAX_HOLD_MS);
    return Math.max(0, dueAt - now);
  };
}

/**
 * Responses that hold back a flood of answers with `Retry-After`. Callers that ignore it ask again as fast as they are
 * refused, which makes each turn of the event loop long, and Node accepts only one connection in a turn. No other answer
 * is held, so it does not matter whom a caller shares an address or a proxy with.
 */
export function pacedResponses(): typeof ServerResponse<IncomingMessage> {
  const nextHold = pacer();
  return class extends ServerResponse {
    override end(...args: unknown[]): this {
      // A pipelined response has no socket yet. Holding it would keep Node from pausing that connection.
      const saysWait = this.statusCode >= 429 && this.socket && this.hasHeader('Retry-After');
      const holdMs = saysWait ? nextHold(performance.now()) : 0;
      if (holdMs === 0) return Reflect.apply(super.end, this, args);
      // This sends nothing yet, but shows everyone that the request has its answer.
      if (!this.headersSent) this.writeHead(this.statusCode);
      setTimeout(() => this.writableEnded || Reflect.apply(super.end, this, args), holdMs).unref();
      return this;
    }
  };
}
