import type { Context } from 'koa';
import { Failure, failureFrom } from '../../../platform/http/failure.ts';
import type { TextKey } from '../../../platform/text/catalogue.ts';
import { THROTTLED } from '../causes.ts';

/** An allowance is used up. `what` opens the message, and `limit` tells the operator which one it was. */
export class Throttled extends Failure {
  override name = 'Throttled';

  constructor(what: TextKey, until: Date, limit: string) {
    const seconds = Math.max(1, Math.ceil((until.getTime() - Date.now()) / 1000));
    super(429, 'too_many_requests', THROTTLED({ what, limit, seconds }), {
      headers: { 'Retry-After': String(seconds) },
    });
  }
}

/** For a form that shows the refusal beside its field: makes the answer a 429, and gives the message. Rethrows any other error. */
export function throttledMessage(ctx: Context, error: unknown): string {
  if (!(error instanceof Throttled)) throw error;
  const { status, headers, message } = failureFrom(error, ctx);
  ctx.status = status;
  ctx.set(headers);
  return message;
}
