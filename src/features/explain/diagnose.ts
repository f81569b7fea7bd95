import { unescape as percentDecode } from 'node:querystring';
import type { JWTPayload } from 'jose';
import { ACCESS_TOKEN_EXPIRED, NOT_AN_ACCESS_TOKEN, NOT_IN_SERVED_BY } from '../../core/tokens/causes.ts';
import { UNKNOWN_CLIENT, WRONG_AUTH_METHOD, WRONG_SECRET } from '../../oauth/causes.ts';
import { type Diagnosis, GENERAL_ADVICE } from '../../platform/cause.ts';
import { ADMIN_ROLE, isPublic, SUPPORT_ROLE } from '../../platform/config/built-ins.ts';
import { HASH_PREFIX, hashSecret, secretMatches } from '../../platform/config/secrets.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { listed } from '../../platform/text/wording.ts';
import { MALFORMED_AUTHORIZATION, ROLE_MISSING, SCOPE_MISSING, WRONG_AUDIENCE } from '../../web/api/causes.ts';
import { NOT_AN_ADMIN } from '../../web/causes.ts';
import { assertedClaims, diagnoseWorkload } from './assertions.ts';
import { lookupOf } from './lookup.ts';
import type { Refused } from './refused.ts';
import { diagnoseRequest } from './requests.ts';
import { lackingRight, unknownApi } from './rights.ts';
import { type Explanation, fitToShow } from './table.ts';
import { inspectJwt } from './token.ts';

function ownerOf(config: Config, secret: string): string | undefined {
  return lookupOf(config).secretOwners.get(hashSecret(secret).toString('hex'));
}

function unknownClient(refused: Refused): Diagnosis {
  const { config, basic, params } = refused;
  const id = basic ? percentDecode(basic.id) : (params.client_id ?? String(assertedClaims(refused)?.sub ?? ''));
  if (!id) return { reason: 'the client_id is missing', fix: 'Have the app send its `client_id`.' };
  const reason = 'no client has this client_id';
  const owner = ownerOf(config, id);
  if (owner) {
    return { reason: `the secret of ${owner} was sent as the client_id`, fix: 'Swap `client_id` and `client_secret`.' };
  }
  const meant = lookupOf(config).clients.nearest(id);
  const fix = "Correct the app's `client_id`, or add it to `clients` and see in the log that the file was reloaded.";
  if (meant) return { reason: `${reason}; did you mean ${meant}?`, asked: JSON.stringify(id), expected: meant, fix };
  return { reason, asked: 'an id that is not kept, as it could be a misplaced secret', fix };
}

function wrongSecret({ config, basic, params }: Refused, client: Client): Diagnosis {
  const sent = basic?.secret ?? params.client_secret ?? '';
  const readings = [sent, percentDecode(sent.replaceAll('+', ' '))];
  const rightAfter = (mend: (text: string) => string): boolean =>
    readings.some((one) => secretMatches(client, mend(one)));
  const slip = (reason: string, advice: string): Diagnosis => ({
    reason,
    fix: `In the app's \`client_secret\`, ${advice}.`,
  });

  if (rightAfter((text) => text.trim())) {
    return slip('the secret is right but for whitespace around it', 'remove the space or line break, as `echo` adds');
  }
  if (rightAfter((text) => `${text}\n`)) {
    const fix = "Remove the line break from the file's `client_secret`, or hash the secret without it.";
    return { reason: 'the configured secret ends in a line break, and the one sent does not', fix };
  }
  if (rightAfter((text) => text.replace(/^["']|["']$/g, ''))) {
    return slip('the secret is right but for quotes around it', 'remove the quotes');
  }
  if (rightAfter((text) => text.replaceAll(' ', '+'))) {
    return slip('a + in the secret arrived as a space', 'percent-encode the value');
  }
  if (readings.some((one) => one.startsWith(HASH_PREFIX)) || lookupOf(config).secretOwners.has(sent)) {
    return slip(
      `the ${HASH_PREFIX} form was sent as the secret`,
      'put the secret itself: the hash is only for the file',
    );
  }
  if (readings.some((one) => client.client_secret_hash?.includes(one))) {
    return slip('the hash was sent as the secret', 'put the secret itself: the hash is only for the file');
  }
  const owner = readings.map((one) => ownerOf(config, one)).find(Boolean);
  if (owner) return slip(`the secret is that of another client, ${owner}`, `put the secret of ${client.client_id}`);
  if (/^(\$\{?\w+\}?|undefined|null)$/.test(sent)) return slip('the secret is an unset variable', 'set the variable');
  return slip('the client secret is wrong', `put one that the entry of ${client.client_id} under \`clients\` has`);
}

function wrongMethod({ basic, params }: Refused, client: Client): Diagnosis {
  const asked = params.client_assertion
    ? 'an assertion'
    : basic || params.client_secret
      ? 'a secret'
      : 'only a client_id';
  const [expected, fix] = isPublic(client)
    ? ['only a client_id', 'Send no credentials, or give the client a `client_secret` or `jwks` in the file.']
    : client.secret_hashes.length > 0
      ? ['a secret', 'Send the `client_secret`. For an app that cannot keep one, remove it from the file.']
      : client.tls_client_auth_subject_dn
        ? ['a client certificate', 'Send only `client_id`, over a connection with the certificate.']
        : client.workload
          ? ["a platform's JWT", 'Send it as `client_assertion`, with `client_assertion_type` and `client_id`.']
          : ['an assertion', 'Use private_key_jwt, or replace `jwks` or `jwks_uri` with a `client_secret`.'];
  return { reason: 'the client authenticated in a way that its entry does not allow', asked, expected, fix };
}

/** Why a client was not recognised. Nothing of a secret is in the answer. */
function diagnoseCredentials(refused: Refused): Diagnosis | undefined {
  const { cause, client } = refused;
  if (cause.is(UNKNOWN_CLIENT)) return unknownClient(refused);
  if (client && cause.is(WRONG_SECRET)) return wrongSecret(refused, client);
  if (client && cause.is(WRONG_AUTH_METHOD)) return wrongMethod(refused, client);
  return undefined;
}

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

/** The general advice is about an app's protocol request, and would mislead elsewhere. */
function diagnoseCause({ cause, route }: Refused, userId = 'NAME'): Diagnosis {
  const diagnosis = cause.diagnose(userId);
  if (diagnosis.fix !== GENERAL_ADVICE || !/^(\/account|\/admin|unmatched)(\/|$)/.test(route)) return diagnosis;
  const fix = cause.is(NOT_AN_ADMIN)
    ? `If they should have the role, give it in the console or with \`grantor users add-role ${userId} ${ADMIN_ROLE}\`. For the help desk, ${SUPPORT_ROLE} is enough.`
    : route.startsWith('/admin/api')
      ? "Correct what the answer's `detail` names. /admin/api/openapi.json describes each operation."
      : 'Open the page again, and correct what the reason names.';
  return { ...diagnosis, fix };
}

async function examine(noted: Refused): Promise<Explanation> {
  const refused = { ...noted, client: await noted.clients.find(noted.clientId) };
  const { config, ring, cause } = refused;
  const token = tokenOf(refused);
  const { claims, fault } = token ? await inspectJwt(config, ring, token) : {};
  const owner = claims && (await refused.clients.find(String(claims.client_id)));
  const userId = refused.userId ?? (claims?.gid ? claims.sub : undefined);
  const diagnosis =
    diagnoseWorkload(refused) ??
    diagnoseCredentials(refused) ??
    diagnoseRequest(refused) ??
    (cause.is(NOT_AN_ACCESS_TOKEN, ACCESS_TOKEN_EXPIRED, MALFORMED_AUTHORIZATION) ? fault : undefined) ??
    (claims && diagnoseClaims(refused, claims)) ??
    diagnoseCause(refused, userId);
  return { ...fitToShow(diagnosis), client_id: (refused.client ?? owner)?.client_id, user_id: userId };
}

/** From the request, the config and the clients alone. One odd request cannot spoil its batch. */
export function diagnose(refused: Refused): Promise<Explanation> {
  return examine(refused).catch(() => ({
    reason: 'the request could not be diagnosed',
    fix: "The log's line with this request id has the reason.",
  }));
}
