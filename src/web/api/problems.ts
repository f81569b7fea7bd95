import type { IncomingMessage } from 'node:http';
import type { Context } from 'koa';
import type { ShowFailure } from '../../platform/http/answers.ts';
import { bodyFromHost, bodyTooLarge, OTHER_BODY, readBytes } from '../../platform/http/body.ts';
import { INPUT_REFUSED } from '../../platform/http/causes.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure, PROBLEM_TYPE, problemBody } from '../../platform/http/failure.ts';
import { Conflict, Missing, Refusal } from '../../platform/refusal.ts';
import { BODY_NOT_JSON, CONFLICTS_WITH_STORED, INVALID_FIELDS, NOT_STORED } from './causes.ts';

const MAX_FAULTS = 20;
const MAX_FIELD_LENGTH = 100;

export interface Fault {
  in: 'path' | 'query' | 'body';
  /** Dotted, as in `attributes.address`. Empty for the whole body. */
  field: string;
  detail: string;
}

export class InvalidFields extends Failure {
  readonly faults: Fault[];

  constructor(all: Fault[]) {
    const faults = all
      .slice(0, MAX_FAULTS)
      .map((fault) => ({ ...fault, field: fault.field.slice(0, MAX_FIELD_LENGTH) }));
    const first = faults.slice(0, 1).map((fault) => `${fault.field || fault.in}: ${fault.detail}`);
    // The details quote the caller, whose text stays out of the log.
    super(400, 'invalid_request', INVALID_FIELDS({ place: faults[0]?.in }), { message: first.join() });
    this.faults = faults;
  }
}

/** Reports a plain `Refusal` of `work` as a fault in this field. */
export async function asFaultIn<T>(place: Fault['in'], field: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Refusal) || error instanceof Missing || error instanceof Conflict) throw error;
    throw new InvalidFields([{ in: place, field, detail: error.message }]);
  }
}

/** Gives a `Refusal` its status. Any other error stays as it is. */
export function withStatus(error: unknown): unknown {
  if (!(error instanceof Refusal)) return error;
  const { message } = error;
  if (error instanceof Missing) return new Failure(404, 'not_found', NOT_STORED(), { message });
  if (error instanceof Conflict) return new Failure(409, 'conflict', CONFLICTS_WITH_STORED(), { message });
  return new Failure(400, 'invalid_request', INPUT_REFUSED({ message, reason: 'a value breaks a rule' }));
}

export const showFaults: ShowFailure = (ctx, failure) => {
  const errors = failure instanceof InvalidFields ? failure.faults : undefined;
  ctx.body = problemBody(failure, exchangeOf(ctx).id, { errors });
  ctx.set('Content-Type', PROBLEM_TYPE);
};

const JSON_TYPE = /^application\/(merge-patch\+)?json\s*(;\s*charset="?utf-8"?\s*)?$/i;

/** No body counts as an empty object. */
export async function readJson(ctx: Context, types = JSON_TYPE): Promise<unknown> {
  if (ctx.request.length > OTHER_BODY.bytes) throw bodyTooLarge(OTHER_BODY);
  if (!ctx.request.length && !ctx.get('Transfer-Encoding')) return {};
  const bytes = ctx.req.readableEnded ? readByHost(ctx.req) : await readBytes(ctx.req, OTHER_BODY);
  if (bytes.length === 0) return {};
  if (!types.test(ctx.get('Content-Type')) || !/^(identity)?$/i.test(ctx.get('Content-Encoding'))) {
    throw new Failure(415, 'invalid_request', BODY_NOT_JSON());
  }
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes), refuseProto);
  } catch (error) {
    if (error instanceof InvalidFields) throw error;
    // The parser's own message quotes the body, which may hold a password.
    throw new InvalidFields([{ in: 'body', field: '', detail: 'This is not well-formed JSON in UTF-8.' }]);
  }
}

/** zod would drop this key without a word. */
function refuseProto(key: string, value: unknown): unknown {
  if (key === '__proto__') throw new InvalidFields([{ in: 'body', field: key, detail: 'This name is reserved.' }]);
  return value;
}

function readByHost(req: IncomingMessage): Buffer {
  const body = bodyFromHost(req);
  return Buffer.isBuffer(body) ? body : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
}
