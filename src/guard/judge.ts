import type { IncomingMessage } from 'node:http';
import { TLSSocket } from 'node:tls';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { type Auth, authOf } from './auth.ts';
import { certificateFinder } from './certificate.ts';
import type { Credentials } from './credentials.ts';
import { boundKey, verifyProof } from './dpop.ts';
import { Introspector } from './introspection.ts';
import { Issuer } from './issuer.ts';
import { KeyVerifier } from './jwks.ts';
import type { GuardOptions, Rule } from './options.ts';
import { ALGORITHMS, GuardError, invalidToken, unavailable } from './refusal.ts';
import { SeenProofs } from './replay.ts';
import { unmet } from './rule.ts';
import { VerifiedTokens } from './verified.ts';

/** Below the server's limit on a body, so that a huge token is the caller's 401 and not a failed introspection. */
const MAX_TOKEN_LENGTH = 48 * 1024;

/** What is known of a request is behind a function, so that logging the request does not show it. */
type Known = () => { token: string; auth: Auth };

/** Nothing read here is trusted yet. It picks a verifier, and spares the server what cannot be an access token. */
function peek(token: string): Record<'iss' | 'typ' | 'alg' | 'kid', unknown> {
  if (token.length > MAX_TOKEN_LENGTH) throw invalidToken('the token is over 48 KiB');
  if (!/^[\w-]+\.[\w-]+\.[\w-]*$/.test(token)) throw invalidToken('the token is not a JWT');
  try {
    const { typ, alg, kid } = decodeProtectedHeader(token);
    return { iss: decodeJwt(token).iss, typ, alg, kid };
  } catch {
    throw invalidToken('the token is not a JWT');
  }
}

function urlOf(req: IncomingMessage, publicUrl: string | undefined): string {
  const own = `${req.socket instanceof TLSSocket ? 'https' : 'http'}://${req.headers.host ?? req.headers[':authority']}`;
  // Only the origin, or a `Host` with a path in it would make a proof for one route good for another.
  const base = publicUrl?.replace(/\/$/, '') ?? (URL.canParse(own) ? new URL(own).origin : '');
  // Express and koa-mount cut a mount path from `url`.
  return base + ('originalUrl' in req && typeof req.originalUrl === 'string' ? req.originalUrl : req.url);
}

async function runCheck({ check }: Rule, auth: Auth, req: IncomingMessage | undefined): Promise<void> {
  try {
    if (!check || (await check(auth, req)) === true) return;
  } catch (error) {
    throw unavailable(`the rule's check threw ${error}`, error);
  }
  throw new GuardError('insufficient_scope', 'The token does not allow this.', { reason: "the rule's check refused" });
}

/** Decides on a token, whatever framework it came through. */
export class Judge {
  readonly #verifiers = new Map<unknown, KeyVerifier | Introspector>();
  readonly #publicUrl: string | undefined;
  readonly #certificateOf: ReturnType<typeof certificateFinder>;
  readonly #seen = new SeenProofs();
  readonly #verified = new VerifiedTokens();
  /** A request may pass several rules, and its proof can be spent only once. On the request, as a WeakMap is slow to collect. */
  readonly #known = Symbol('admitted');

  constructor(options: GuardOptions) {
    const { audience, clientId, clientSecret, cacheSeconds = 0, allowInsecureHttp = false } = options;
    const client = clientId && clientSecret && { audience, clientId, clientSecret, cacheSeconds };
    for (const id of [options.issuer].flat()) {
      const issuer = new Issuer(id, allowInsecureHttp);
      this.#verifiers.set(
        id,
        client ? new Introspector(issuer, client) : new KeyVerifier(issuer, audience, this.#verified),
      );
    }
    this.#publicUrl = options.publicUrl;
    this.#certificateOf = certificateFinder(options.certificateHeader, options.trustedProxies);
  }

  async admit(credentials: Credentials, rule: Rule, req?: IncomingMessage): Promise<Auth> {
    try {
      const known: ReturnType<Known> | undefined = req && Reflect.get(req, this.#known)?.();
      const auth = known?.token === credentials.token ? known.auth : await this.#authenticate(credentials, req);
      const refusal = unmet(rule, auth);
      if (refusal) throw refusal;
      if (rule.check) await runCheck(rule, auth, req);
      return auth;
    } catch (error) {
      if (error instanceof GuardError && credentials.scheme === 'DPoP' && error.status !== 503) error.scheme = 'DPoP';
      throw error;
    }
  }

  #verify(token: string): Promise<Record<string, unknown>> {
    const { iss, typ, alg, kid } = peek(token);
    const verifier = this.#verifiers.get(iss);
    if (!verifier) throw invalidToken("the token's issuer is not one of the guard's");
    if (typeof typ !== 'string' || !/^(application\/)?at\+jwt$/i.test(typ)) {
      throw invalidToken("the token's typ is not at+jwt; it may be an ID token");
    }
    if (typeof alg !== 'string' || !ALGORITHMS.includes(alg)) throw invalidToken("the token's alg is not allowed");
    if (typeof kid !== 'string') throw invalidToken('the token has no kid');
    return verifier.claimsOf(token, kid);
  }

  async #authenticate({ scheme, token }: Credentials, req: IncomingMessage | undefined): Promise<Auth> {
    const auth = authOf(this.#verified.claimsOf(token) ?? (await this.#verify(token)));
    const jkt = boundKey(scheme, auth.claims, () => req && this.#certificateOf(req));
    if (jkt !== undefined) {
      const proof = req?.headers.dpop?.toString();
      const url = req ? urlOf(req, this.#publicUrl) : '';
      const { jti, expiresAt } = await verifyProof({ proof, method: req?.method ?? '', url, token, jkt });
      this.#seen.spend(jkt, jti, expiresAt, auth.subject);
    }
    if (req) Reflect.set(req, this.#known, (() => ({ token, auth })) satisfies Known);
    return auth;
  }
}
