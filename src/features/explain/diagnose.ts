import type { JWTPayload } from 'jose';
import { diagnoseCause } from './causes.ts';
import { diagnoseCredentials } from './credentials.ts';
import { type Diagnosis, type Explanation, fitToShow, listed } from './explanation.ts';
import { inspectJwt } from './jwt.ts';
import type { Refused } from './refused.ts';
import { diagnoseRequest } from './requests.ts';
import { lackingRight, unknownApi } from './rights.ts';

const NO_ACCESS_TOKEN = /^not an access token of this server|^the access token has expired|must hold one token/;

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
  const { config, reason, client, route, error } = refused;
  if (reason.includes('served_by')) {
    const api = config.apis.get(String(claims.aud));
    return {
      reason,
      asked: `${client?.client_id} sent a token of ${claims.client_id} for ${claims.aud}`,
      expected: `a caller in served_by: ${listed(api?.served_by ?? [])}`,
      fix: api
        ? `Add ${client?.client_id} to \`served_by\` of the API ${api.id}, or have the app ask for the right \`resource\`.`
        : `The token is for no API. Add one to \`apis\` of the client ${claims.client_id}, with the caller in its \`served_by\`.`,
    };
  }
  if (route !== '/forward-auth' || !client) return undefined;
  if (reason.startsWith('the token is for ')) return wrongAudience(refused, claims);
  return error === 'insufficient_scope' ? lackingRight(refused, client, claims) : undefined;
}

async function examine(noted: Refused): Promise<Explanation> {
  const refused = { ...noted, client: await noted.clients.find(noted.clientId) };
  const { config, ring, reason, error, route } = refused;
  const token = tokenOf(refused);
  const { claims, fault } = token ? await inspectJwt(config, ring, token) : {};
  const owner = await refused.clients.find(String(claims?.client_id));
  const userId = refused.userId ?? (claims?.gid ? claims.sub : undefined);
  // At introspection it is the token's client that bars a user, and not the caller.
  const client = route === '/token' ? refused.client : (owner ?? refused.client);
  const diagnosis =
    diagnoseCredentials(refused) ??
    diagnoseRequest(refused) ??
    (NO_ACCESS_TOKEN.test(reason) ? fault : undefined) ??
    (claims && diagnoseClaims(refused, claims)) ??
    diagnoseCause(config, reason, { error, client, userId });
  return { ...fitToShow(diagnosis), client_id: (refused.client ?? owner)?.client_id, user_id: userId };
}

/** From the request and the config alone: it asks no store, and one odd request cannot spoil its batch. */
export function diagnose(refused: Refused): Promise<Explanation> {
  return examine(refused).catch(() => ({
    reason: 'the request could not be diagnosed',
    fix: "The log's line with this request id has the reason.",
  }));
}
