import { createHash } from 'node:crypto';
import type { Context } from 'koa';
import { invalidProof, verifyProof } from '../../guard/dpop.ts';
import { GuardError } from '../../guard/refusal.ts';
import type { ShortLived } from '../../platform/store/short-lived.ts';
import { guardError } from './bearer.ts';
import { PROXY_HEADERS } from './causes.ts';

/** Checks a DPoP proof against a request, by default the one that the proxy was sent, and uses the proof up. */
export async function consumeProof(
  ctx: Context,
  shortLived: ShortLived,
  token: string,
  jkt: string,
  target = originalRequest(ctx),
): Promise<void> {
  const request = { ...target, proof: ctx.get('DPoP'), token, jkt };
  const { jti, expiresAt } = await verifyProof(request).catch((error: unknown) => {
    // An API's path can hold a secret, so the log gets only its origin.
    throw error instanceof GuardError ? invalidProof(error.reason.replace(/(\/\/[^/]*\/).+/, '$1…')) : error;
  });
  const mark = createHash('sha256').update(`${jkt} ${jti}`).digest('base64url');
  const seconds = Math.max(1, Math.ceil((expiresAt.getTime() - Date.now()) / 1000));
  if (!(await shortLived.claim(`forward-auth:${mark}`, seconds))) throw invalidProof('the proof was used before');
}

const badHeaders = (reason: string): GuardError => guardError(invalidProof, PROXY_HEADERS({ reason }));

const PLAIN_ORIGIN = /^https?:\/\/(\[[\da-f:.]+\]|[\w.-]+)(:\d+)?\//i;

function originalRequest(ctx: Context): { method: string; url: string } {
  const [proto, host, uri] = ['Proto', 'Host', 'Uri'].map((name) => ctx.get(`X-Forwarded-${name}`));
  const urls = [uri && `${proto}://${host}${uri}`, ctx.get('X-Original-URL')];
  const method = agreed([ctx.get('X-Forwarded-Method'), ctx.get('X-Original-Method')]);
  const url = agreed(urls.map((text) => (text && URL.canParse(text) ? new URL(text).href : text)));
  // The URL is made of the caller's `Host`, which must not bring a path of its own.
  const plain = !/[/?#\\@]/.test(host ?? '') && urls.every((text) => !text || PLAIN_ORIGIN.test(text));
  if (method && url && plain && URL.canParse(url)) return { method, url };
  throw badHeaders(
    'the proxy must send X-Forwarded-Method, -Proto, -Host and -Uri, or X-Original-Method and X-Original-URL',
  );
}

/** A proxy overwrites one set of headers and passes on the caller's own of the other, so neither may outrank. */
function agreed(values: (string | undefined)[]): string | undefined {
  const [value, ...others] = new Set(values.filter(Boolean));
  if (others.length > 0) throw badHeaders('the X-Forwarded and X-Original headers disagree about the request');
  return value;
}
