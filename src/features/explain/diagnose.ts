import type { JWTPayload } from 'jose';
import { ACCESS_TOKEN_EXPIRED, NOT_AN_ACCESS_TOKEN, NOT_IN_SERVED_BY } from '../../core/tokens/causes.ts';
import type { Diagnosis } from '../../platform/cause.ts';
import { listed } from '../../platform/text/wording.ts';
import { MALFORMED_AUTHORIZATION, ROLE_MISSING, SCOPE_MISSING, WRONG_AUDIENCE } from '../../web/api/causes.ts';
import { diagnoseCredentials } from './credentials.ts';
import type { Refused } from './refused.ts';
import { diagnoseRequest } from './requests.ts';
import { lackingRight, unknownApi } from './rights.ts';
import { type Explanation, fitToShow } from './table.ts';
import { inspectJwt } from './token.ts';

function tokenOf({ route, params, bearer }: Refused): string | undefined {
  if (route === '/token') return params.subject_token;
  return route === '/introspect' || route === '/revoke' ? params.token : (bearer ?? params.access_token);
}

function wrongAudience({ config, params: { api = '' } }: Refused, { aud }: JWTPayload): Diagnosis {
  if (!config.apis.has(api)) {
    const fix = "Correct `api` in the proxy's /forward-auth address, or define the API under `apis`.";
    return { ...unknownApi(config, api), expected: String(aud), fix };
  }
  return {
    reason: 'the token is for another audience',
    asked: `a token for ${aud}`,
    expected: `a token for ${api}`,
    fix: `Have the app ask with \`resource=${api}\`, and see that the client's \`apis\` has it.`,
  };
}

/** For a token that we signed, and that was refused all the same. */
function diagnoseClaims(refused: Refused, claims: JWTPayload): Diagnosis | undefined {
  const { config, cause, client, route } = refused;
  if (cause.is(NOT_IN_SERVED_BY)) {
    const api = config.apis.get(String(claims.aud));
    return {
      reason: cause.reason,
      asked: `${client?.client_id} sent a token of ${claims.client_id} for ${claims.aud}`,
      expected: `a caller in served_by: ${listed(api?.served_by ?? [])}`,
      fix: api
        ? `Add ${client?.client_id} to \`served_by\` of the API ${api.id}, or have the app ask for the right \`resource\`.`
        : `The token is for no API. Add one to \`apis\` of the client ${claims.client_id}, with the caller in its \`served_by\`.`,
    };
  }
  if (route !== '/forward-auth' || !client) return undefined;
  if (cause.is(WRONG_AUDIENCE)) return wrongAudience(refused, claims);
  return cause.is(SCOPE_MISSING, ROLE_MISSING) ? lackingRight(refused, client, claims) : undefined;
}

async function examine(noted: Refused): Promise<Explanation> {
  const refused = { ...noted, client: await noted.clients.find(noted.clientId) };
  const { config, ring, cause } = refused;
  const token = tokenOf(refused);
  const { claims, fault } = token ? await inspectJwt(config, ring, token) : {};
  const owner = await refused.clients.find(String(claims?.client_id));
  const userId = refused.userId ?? (claims?.gid ? claims.sub : undefined);
  const diagnosis =
    diagnoseCredentials(refused) ??
    diagnoseRequest(refused) ??
    (cause.is(NOT_AN_ACCESS_TOKEN, ACCESS_TOKEN_EXPIRED, MALFORMED_AUTHORIZATION) ? fault : undefined) ??
    (claims && diagnoseClaims(refused, claims)) ??
    cause.diagnose(userId);
  return { ...fitToShow(diagnosis), client_id: (refused.client ?? owner)?.client_id, user_id: userId };
}

/** From the request and the config alone: it asks no store, and one odd request cannot spoil its batch. */
export function diagnose(refused: Refused): Promise<Explanation> {
  return examine(refused).catch(() => ({
    reason: 'the request could not be diagnosed',
    fix: "The log's line with this request id has the reason.",
  }));
}
