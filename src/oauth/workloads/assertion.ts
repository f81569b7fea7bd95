// A pod or a CI job shows the JWT that its platform gave it. The provider would take a `client_assertion` only from the
// client itself, and only once. So such a JWT is set aside, and checked where the provider compares a secret.
import { decodeJwt, decodeProtectedHeader, type JWTPayload, jwtVerify } from 'jose';
import type { Context } from 'koa';
import { errors } from 'oidc-provider';
import { ALGORITHMS } from '../../guard/refusal.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { Unavailable } from '../../platform/refusal.ts';
import { WORKLOAD_REFUSED, WRONG_AUTH_METHOD } from '../causes.ts';
import { oauthError, stateOf } from '../request.ts';
import { platformKeys } from './keys.ts';

export const JWT_BEARER = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
/** For `nbf`, when the platform's clock is ahead. `exp` gets no leeway. */
const CLOCK_LEEWAY_SECONDS = 30;

export interface PlatformJwt {
  jwt: string;
  kid: string | undefined;
  /** Not verified. */
  claims: JWTPayload;
}

function decoded(jwt: string): PlatformJwt | undefined {
  try {
    return { jwt, kid: decodeProtectedHeader(jwt).kid, claims: decodeJwt(jwt) };
  } catch {
    return undefined;
  }
}

export function setAsidePlatformJwt(ctx: Context, params: Record<string, unknown>): void {
  const { client_id, client_secret, client_assertion, client_assertion_type } = params;
  if (typeof client_assertion !== 'string' || client_assertion_type !== JWT_BEARER) return;
  if (!client_id || client_secret !== undefined) return;
  // A file that holds a token often ends in a line break.
  const found = decoded(client_assertion.trim());
  if (!found || found.claims.iss === client_id) return;
  stateOf(ctx).platformJwt = found;
  Object.assign(params, { client_assertion: undefined, client_assertion_type: undefined, client_secret: 'set aside' });
}

function refusal(reason: string, expected?: string): Error {
  return oauthError(errors.InvalidClientAuth, WORKLOAD_REFUSED({ reason, expected }), 'client authentication failed');
}

/** For a client that is no workload, which must not have its stand-in taken for a secret. */
export function refusePlatformJwt(): never {
  throw refusal('iss (JWT issuer) must be the client_id, as the client has no workload');
}

/** Throws unless the request has a JWT of one of the client's workloads. */
export async function checkWorkload(config: Config, ctx: Context, client: Client): Promise<void> {
  const { platformJwt } = stateOf(ctx);
  if (!platformJwt) {
    const cause = WRONG_AUTH_METHOD({ reason: 'a workload sent a secret' });
    throw oauthError(errors.InvalidClientAuth, cause, 'client authentication failed');
  }
  const { jwt, kid, claims } = platformJwt;
  const ofIssuer = (client.workload ?? []).filter(({ issuer }) => issuer === claims.iss && issuer !== config.issuer);
  if (ofIssuer.length === 0) {
    throw refusal("the JWT's iss is not that of a workload", client.workload?.map(({ issuer }) => issuer).join(', '));
  }
  const workload = ofIssuer.find(({ subject }) => subject === claims.sub);
  if (!workload) {
    throw refusal("the JWT's sub is not that of a workload", ofIssuer.map(({ subject }) => subject).join(', '));
  }

  const keys = await platformKeys(config, client, workload, kid).catch((error: unknown) => {
    const { name, message, cause } = Object(error);
    // The parser's message quotes the reply.
    const fault = name === 'SyntaxError' ? 'the answer is not JSON' : (cause?.message ?? message);
    throw Object.assign(new Unavailable(`the keys of ${workload.issuer} cannot be fetched: ${fault}`), {
      fix: 'Let Grantor reach that issuer, or give the workload its `jwks_uri` or `jwks`.',
    });
  });
  if (!keys) throw refusal("the JWT's key is not among its platform's");
  const options = { algorithms: ALGORITHMS, requiredClaims: ['exp'], clockTolerance: CLOCK_LEEWAY_SECONDS };
  await jwtVerify(jwt, keys, options).catch((error: unknown) => {
    throw refusal(
      `the JWT does not verify: ${Object(error).code}${Object(error).claim ? ` (${Object(error).claim})` : ''}`,
    );
  });
  if (Number(claims.exp) <= epochSeconds()) throw refusal('the JWT has expired');
  if (![claims.aud].flat().includes(config.issuer)) throw refusal("the JWT's aud is not the issuer", config.issuer);
}
