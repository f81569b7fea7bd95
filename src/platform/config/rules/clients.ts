import { isWebUri, TOKEN_EXCHANGE } from '../built-ins.ts';
import type { Cursor } from '../cursor.ts';
import { suggest } from '../nearest.ts';
import { CREDENTIAL_KEYS, DEFAULT_GRANT_TYPES, splitScope } from '../schema/client.ts';
import { checkRedirects } from './redirects.ts';
import { checkTransport } from './server.ts';

export const MAX_CLIENTS = 10_000;
export const TOO_MANY_CLIENTS = 'has more than the limit of 10,000 clients';

export function hasCredentials(client: Cursor): boolean {
  return CREDENTIAL_KEYS.some((key) => client.at(key).given);
}

export function checkClients(file: Cursor, scopesByApi: Map<string, Set<string>>, identityScopes: Set<string>): void {
  const apiIds = new Set(scopesByApi.keys());
  for (const client of file.at('clients').items()) {
    if (client.keys().length === 0) continue;
    checkCredentials(client);
    checkTransport(client.at('jwks_uri'), file);
    checkWorkloads(client.at('workload'), file);
    checkGrants(client);
    checkResponseTypes(client, file);
    checkRedirects(client, file);

    const apis = client.at('apis').texts();
    const unknown = apis.filter(([id]) => !apiIds.has(id));
    for (const [id, place] of unknown) place.refuse(`no API has this id; ${suggest(id, apiIds, 'add it to apis')}`);
    // With an API unknown, so are its scopes.
    if (unknown.length > 0) continue;
    checkScope(client.at('scope'), [identityScopes, ...apis.flatMap(([id]) => scopesByApi.get(id) ?? [])]);
  }
}

function checkCredentials(client: Cursor): void {
  const [first, ...others] = CREDENTIAL_KEYS.filter((key) => client.at(key).given);
  // A hashed secret may stand beside the one that replaces it.
  for (const key of others.filter((other) => other !== 'client_secret_hash')) {
    client.at(key).refuse(`cannot be used together with ${first}; keep one of them`);
  }
  // `client_secret: process.env.MISSING` in an object must not turn the client public.
  for (const key of CREDENTIAL_KEYS) {
    if (client.keys().includes(key) && !client.at(key).given) client.at(key).refuse('is empty; give it a value');
  }
}

function checkGrants(client: Cursor): void {
  const grantTypes = client.at('grant_types');
  const listed = grantTypes.texts();
  for (const [type, place] of listed) {
    if ((type === 'client_credentials' || type === TOKEN_EXCHANGE) && !hasCredentials(client)) {
      place.refuse(`a public client cannot use ${type}; give it a client_secret, jwks or jwks_uri`);
    }
  }

  const redirects = client.at('redirect_uris');
  if (hasCodeGrant(client) && redirects.texts().length + redirects.items().length === 0) {
    redirects.refuse('authorization_code needs a redirect URI; add one, or set grant_types without that grant');
  }
}

function hasCodeGrant(client: Cursor): boolean {
  const grantTypes = client.at('grant_types');
  const types: string[] = grantTypes.given ? grantTypes.texts().map(([type]) => type) : DEFAULT_GRANT_TYPES;
  return types.includes('authorization_code');
}

function checkResponseTypes(client: Cursor, file: Cursor): void {
  const withIdToken = client
    .at('response_types')
    .texts()
    .filter(([type]) => type.endsWith('id_token'));
  const redirects = client.at('redirect_uris').texts();
  for (const [type, place] of withIdToken) {
    if (hasCodeGrant(client)) continue;
    if (type !== 'id_token') place.refuse('needs authorization_code in grant_types');
    else if (redirects.length === 0) place.refuse('needs a redirect URI; add one to redirect_uris');
  }
  // The ID token travels there in the clear. A native client's URIs are held to this already.
  if (withIdToken.length === 0 || client.at('application_type').text === 'native') return;
  for (const [, place] of redirects) checkTransport(place, file);
}

function checkWorkloads(workloads: Cursor, file: Cursor): void {
  const bare = (url = ''): string => url.replace(/\/$/, '');
  for (const workload of workloads.keys().length > 0 ? [workloads] : workloads.items()) {
    const [issuer, keysUrl, keys] = [workload.at('issuer'), workload.at('jwks_uri'), workload.at('jwks')];
    checkTransport(keysUrl, file);
    if (keysUrl.given && keys.given) keys.refuse('cannot be used together with jwks_uri; keep one of them');
    if (issuer.text === undefined) continue;
    if (bare(issuer.text) === bare(file.at('issuer').text)) {
      issuer.refuse("cannot be Grantor's own issuer, or any of its tokens for that subject would be a credential");
    } else if (!keysUrl.given && !keys.given) {
      if (isWebUri(issuer.text) && URL.canParse(issuer.text)) checkTransport(issuer, file);
      else issuer.refuse('is not a URL, so its keys cannot be discovered; add jwks_uri or jwks');
    }
  }
}

function checkScope(scope: Cursor, allowed: Set<string>[]): void {
  for (const [names, place] of scope.texts()) {
    for (const name of splitScope(names)) {
      if (allowed.some((scopes) => scopes.has(name))) continue;
      const advice = suggest(
        name,
        new Set(allowed.flatMap((scopes) => [...scopes])),
        'remove it, or add its API to apis',
      );
      place.refuse(
        `${JSON.stringify(name)} is not a standard scope, a claim's or one of this client's APIs'; ${advice}`,
      );
    }
  }
}
