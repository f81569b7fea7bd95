import { isIP } from 'node:net';
import type {
  PublicKeyCredentialCreationOptionsJSON,
  PublicKeyCredentialDescriptorJSON,
  PublicKeyCredentialRequestOptionsJSON,
} from '@simplewebauthn/server';
import type { Config } from '../../../platform/config/types.ts';
import { digest } from '../../../platform/store/sealing.ts';
import type { Services } from '../../services.ts';
import type { User } from '../user.ts';
import { CHALLENGE_SECONDS, newChallenge } from './passkey-challenges.ts';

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
