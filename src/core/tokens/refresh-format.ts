import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Grant } from './grants.ts';

// A refresh token is, in base64url: its grant's id, 32 random bytes, and a tag under the grant's `refreshMark`.
// The random part is the credential. The tag only shows that the grant once issued this token, so reuse is
// detected for the grant's whole life without a row for each spent token, and a typing error revokes nothing.
const ID_BYTES = 16;
const RANDOM_BYTES = 32;
const TAG_BYTES = 18;
const SHAPE = /^[\w-]{88}$/;

function tag(grant: Grant, head: Buffer): Buffer {
  return createHmac('sha256', grant.refreshMark).update(head).digest().subarray(0, TAG_BYTES);
}

export function newRefreshToken(grant: Grant): string {
  const head = Buffer.concat([Buffer.from(grant.id.replaceAll('-', ''), 'hex'), randomBytes(RANDOM_BYTES)]);
  return Buffer.concat([head, tag(grant, head)]).toString('base64url');
}

/** The id of the grant that a token claims to be from, as 32 hex digits, which Postgres takes for a UUID. */
export function claimedGrantId(token: string): string | undefined {
  return SHAPE.test(token) ? Buffer.from(token, 'base64url').toString('hex', 0, ID_BYTES) : undefined;
}

export function wasIssuedBy(grant: Grant, token: string): boolean {
  if (!SHAPE.test(token)) return false;
  const bytes = Buffer.from(token, 'base64url');
  return timingSafeEqual(bytes.subarray(-TAG_BYTES), tag(grant, bytes.subarray(0, -TAG_BYTES)));
}
