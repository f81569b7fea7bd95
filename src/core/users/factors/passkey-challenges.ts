import { randomBytes } from 'node:crypto';
import { epochSeconds } from '../../../platform/clock.ts';
import type { Sealer } from '../../../platform/store/sealing.ts';
import type { ShortLived } from '../../../platform/store/short-lived.ts';

/** The upper end of the range that WebAuthn recommends for a ceremony. */
export const CHALLENGE_SECONDS = 10 * 60;

/** A challenge is sealed and not stored, since anyone can ask for the sign-in page. `purpose` binds it to one use. */
export function newChallenge(sealer: Sealer, purpose: string): string {
  const content = `${epochSeconds() + CHALLENGE_SECONDS} ${randomBytes(16).toString('base64url')}`;
  return sealer.seal(content, `passkey ${purpose}`).toString('base64url');
}

/** The random part of a challenge that was made for this purpose and has not expired. */
export function openChallenge(sealer: Sealer, purpose: string, challenge: string): string | undefined {
  const content = sealer.open(Buffer.from(challenge, 'base64url'), `passkey ${purpose}`);
  const [expires, nonce] = content?.toString().split(' ') ?? [];
  return Number(expires) > epochSeconds() ? nonce : undefined;
}

/** True once. The mark outlasts the challenge, also on a replica whose clock is behind. */
export function spendChallenge(shortLived: ShortLived, nonce: string): Promise<boolean> {
  return shortLived.claim(`passkey-challenge:${nonce}`, 2 * CHALLENGE_SECONDS);
}
