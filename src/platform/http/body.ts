import type { IncomingMessage } from 'node:http';
import { stringify } from 'node:querystring';
import type { Context } from 'koa';
import { BODY_CUT_SHORT, BODY_NOT_A_FORM, BODY_READ_BY_HOST, BODY_TOO_LARGE } from './causes.ts';
import { Failure } from './failure.ts';

const KIB = 1024;

export interface BodyLimit {
  bytes: number;
  name: string;
}

/** oidc-provider reads no more than this. */
export const PROTOCOL_BODY: BodyLimit = { bytes: 56 * KIB, name: '56 KiB' };
export const OTHER_BODY: BodyLimit = { bytes: KIB * KIB, name: '1 MiB' };

/** For a route that reads no body, or applies the limit itself. */
export const ANY_LENGTH: BodyLimit = { bytes: Number.POSITIVE_INFINITY, name: 'none' };

export function bodyTooLarge({ name }: BodyLimit): Failure {
  return new Failure(413, 'invalid_request', BODY_TOO_LARGE({ limit: name }));
}

/** Reads a form post. A stray `%` stays a `%`. */
export async function readForm(ctx: Context, limit: BodyLimit = OTHER_BODY): Promise<URLSearchParams> {
  if (ctx.is('urlencoded') === false && ctx.request.length !== 0) {
    throw new Failure(400, 'invalid_request', BODY_NOT_A_FORM());
  }
  if (ctx.req.readableEnded) return parsedByHost(ctx.req, limit);
  return new URLSearchParams((await readBytes(ctx.req, limit)).toString());
}

export async function readBytes(req: IncomingMessage, limit: BodyLimit): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of req.iterator({ destroyOnReturn: false })) {
      size += chunk.length;
      if (size > limit.bytes) break;
      chunks.push(chunk);
    }
  } catch {
    throw new Failure(400, 'invalid_request', BODY_CUT_SHORT());
  }
  if (size > limit.bytes) throw bodyTooLarge(limit);
  return Buffer.concat(chunks);
}

/** A server that mounts Grantor may have read the body already, as Express's body parsers do. */
export function bodyFromHost(req: IncomingMessage): unknown {
  const body = 'body' in req ? req.body : undefined;
  if (body === undefined) {
    throw new Failure(400, 'invalid_request', BODY_READ_BY_HOST());
  }
  return body;
}

function parsedByHost(req: IncomingMessage, limit: BodyLimit): URLSearchParams {
  const body = bodyFromHost(req);
  const text = typeof body === 'string' || Buffer.isBuffer(body) ? body.toString() : stringify(Object(body));
  if (Buffer.byteLength(text) > limit.bytes) throw bodyTooLarge(limit);
  return new URLSearchParams(text);
}
