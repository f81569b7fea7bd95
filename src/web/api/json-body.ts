import type { IncomingMessage } from 'node:http';
import type { Context } from 'koa';
import { bodyFromHost, bodyTooLarge, OTHER_BODY, readBytes } from '../../platform/http/body.ts';
import { Failure } from '../../platform/http/failure.ts';
import { BODY_NOT_JSON } from './causes.ts';
import { InvalidFields } from './problems.ts';

const JSON_TYPE = /^application\/(merge-patch\+)?json\s*(;\s*charset="?utf-8"?\s*)?$/i;

/** No body counts as an empty object. */
export async function readJson(ctx: Context): Promise<unknown> {
  if (ctx.request.length > OTHER_BODY.bytes) throw bodyTooLarge(OTHER_BODY);
  if (!ctx.request.length && !ctx.get('Transfer-Encoding')) return {};
  const bytes = ctx.req.readableEnded ? readByHost(ctx.req) : await readBytes(ctx.req, OTHER_BODY);
  if (bytes.length === 0) return {};
  if (!JSON_TYPE.test(ctx.get('Content-Type')) || !/^(identity)?$/i.test(ctx.get('Content-Encoding'))) {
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
