import { randomBytes } from 'node:crypto';
import { isIP } from 'node:net';
import type {
  PublicKeyCredentialCreationOptionsJSON,
  PublicKeyCredentialDescriptorJSON,
  PublicKeyCredentialRequestOptionsJSON,
} from '@simplewebauthn/server';
import { epochSeconds } from '../../../platform/clock.ts';
import type { Config } from '../../../platform/config/types.ts';
import { digest, type Sealer } from '../../../platform/store/sealing.ts';
import type { ShortLived } from '../../../platform/store/short-lived.ts';
import type { Services } from '../../services.ts';
import type { User } from '../user.ts';

/** The upper end of the range that WebAuthn recommends for a ceremony. */
const CHALLENGE_SECONDS = 10 * 60;

/** A challenge is sealed and not stored, since anyone can ask for the sign-in page. `purpose` binds it to one use. */
function newChallenge(sealer: Sealer, purpose: string): string {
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

// The options are written out here, so that showing a page does not load the library.

type Held = { id: string; transports: string[] }[];

/** EdDSA, ES256 and RS256, in COSE's numbers. */
export const ALGORITHMS = [-8, -7, -257];

/** WebAuthn binds a passkey to a domain, and browsers refuse an IP address. */
export function offersPasskeys({ issuer }: Config): boolean {
  return isIP(new URL(issuer).hostname.replace(/^\[|\]$/g, '')) === 0;
}

/** A handle has at most 64 bytes and nothing personal. An imported id keeps to neither. */
export function userHandleOf(userId: string): string {
  return digest(`passkey user ${userId}`).toString('base64url');
}

/** `place` is the id of a login or a session. */
export function purposeOf(ceremony: 'create' | 'get', place: string, user: User | undefined): string {
  return JSON.stringify([ceremony, place, user?.id]);
}

function descriptors(held: Held): PublicKeyCredentialDescriptorJSON[] {
  return held.map(({ id, transports }) => ({ type: 'public-key', id, transports }));
}

export function creationOptions(
  { config, sealer }: Services,
  place: string,
  user: User,
  held: Held,
): PublicKeyCredentialCreationOptionsJSON {
  return {
    challenge: newChallenge(sealer, purposeOf('create', place, user)),
    timeout: CHALLENGE_SECONDS * 1000,
    rp: { id: new URL(config.issuer).hostname, name: config.branding.name },
    user: { id: userHandleOf(user.id), name: user.username, displayName: user.username },
    pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: 'public-key', alg })),
    excludeCredentials: descriptors(held),
    // Not required, so that a plain security key still serves as a second factor.
    authenticatorSelection: { residentKey: 'preferred', userVerification: 'preferred' },
    attestation: 'none',
  };
}

/** Without a user, for a sign-in by passkey alone. */
export function requestOptions(
  { config, sealer }: Services,
  place: string,
  user?: User,
  held: Held = [],
): PublicKeyCredentialRequestOptionsJSON {
  return {
    challenge: newChallenge(sealer, purposeOf('get', place, user)),
    timeout: CHALLENGE_SECONDS * 1000,
    rpId: new URL(config.issuer).hostname,
    allowCredentials: descriptors(held),
    userVerification: user ? 'preferred' : 'required',
  };
}
