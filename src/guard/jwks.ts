import { jwtVerify } from 'jose';
import type { Issuer } from './issuer.ts';
import { KeyCache } from './key-cache.ts';
import { ALGORITHMS, GuardError, invalidToken, unavailable } from './refusal.ts';
import type { VerifiedTokens } from './verified.ts';

/** For `nbf`, when the API's clock is behind. `exp` gets no leeway. */
const CLOCK_LEEWAY_SECONDS = 30;

/** Verifies offline. */
export class KeyVerifier {
  readonly #issuer: string;
  readonly #audience: string;
  readonly #keys: KeyCache;
  readonly #verified: VerifiedTokens;

  constructor(issuer: Issuer, audience: string, verified: VerifiedTokens) {
    this.#verified = verified;
    this.#issuer = issuer.id;
    this.#audience = audience;
    this.#keys = new KeyCache(() => issuer.call('jwks_uri'));
  }

  async claimsOf(token: string, kid: string): Promise<Record<string, unknown>> {
    const getKey = await this.#keys.keysWith(kid).catch((error: unknown) => {
      throw unavailable(`the keys cannot be fetched: ${error instanceof GuardError ? error.reason : error}`, error);
    });
    if (!getKey) throw invalidToken("the token's key is not in the JWKS");
    const { payload } = await jwtVerify(token, getKey, {
      issuer: this.#issuer,
      audience: this.#audience,
      typ: 'at+jwt',
      algorithms: ALGORITHMS,
      clockTolerance: CLOCK_LEEWAY_SECONDS,
    }).catch((error: unknown) => {
      throw invalidToken(error instanceof Error ? error.message : 'the token does not verify');
    });
    this.#verified.add(token, this.#keys.currencyOf(getKey));
    return payload;
  }
}
