import { isDeepStrictEqual } from 'node:util';
import { type ClientUsage, type LastUses, latest } from '../../core/clients/usage/index.ts';
import { registeredUri } from '../../core/clients/usage/recorder.ts';
import { allowedScopes, audiencesOf, type Holder } from '../../core/tokens/scope.ts';
import { isSameName } from '../../platform/certificates/names.ts';
import { isPublic } from '../../platform/config/built-ins.ts';
import type { Client, Config } from '../../platform/config/types.ts';

/** Something that works under the current file and would not under the new one. */
export interface Loss {
  /** `name` is such as "the client `web`". */
  what: (name: string) => string;
  /** How it was used, to go between "which" and the time. */
  use: string;
  at: Date | null | undefined;
}

export interface Side {
  config: Config;
  client: Client;
}

const REQUIREMENTS = [
  ['require_pkce', 'pkce', 'PKCE'],
  ['require_pushed_authorization_requests', 'par', 'pushed requests'],
  ['dpop_bound_access_tokens', 'dpop', 'DPoP'],
] as const;

export function lossOfClient(what: Loss['what'], usage: ClientUsage | undefined): Loss {
  const gotToken = usage?.last_token && Number(usage.last_used) - Number(usage.last_token) < 1000;
  return { what, use: gotToken ? 'got a token' : 'was used', at: usage?.last_used };
}

export function* lossesOfClient(old: Side, next: Side, usage: ClientUsage | undefined): Generator<Loss> {
  const id = old.client.client_id;
  function* removed(noun: string, list: (side: Side) => readonly string[], uses?: LastUses): Generator<Loss> {
    const kept = new Set(list(next));
    for (const item of new Set(list(old))) {
      if (!kept.has(item))
        yield { what: (name) => `removes from ${name} the ${noun} \`${item}\``, use: 'was used', at: uses?.[item] };
    }
  }
  // A loopback URI that only changes its port still matches.
  const accepted =
    (list: 'redirect_uris' | 'post_logout_redirect_uris') =>
    ({ client }: Side): string[] =>
      old.client[list].filter((uri) => registeredUri(client, list, uri));
  const served = ({ config }: Side): string[] =>
    [...config.apis.values()].filter((api) => api.served_by.includes(id)).map((api) => api.id);

  yield* removed('grant type', ({ client }) => client.grant_types, usage?.grant_types);
  for (const type of old.client.response_types.filter((one) => !next.client.response_types.includes(one))) {
    // Which type a login asked for is not recorded, so any login counts.
    const at = latest(Object.values(usage?.redirect_uris ?? {}));
    yield { what: (name) => `removes from ${name} the response type \`${type}\``, use: 'may have been used', at };
  }
  yield* removed('redirect URI', accepted('redirect_uris'), usage?.redirect_uris);
  yield* removed('post-logout URI', accepted('post_logout_redirect_uris'), usage?.post_logout_redirect_uris);
  yield* removed('origin', (side) => originsOf(side.client, old.client, usage), usage?.origins);
  yield* removed(
    'API',
    ({ config, client }) => audiencesOf(config, client).filter((api) => api !== config.issuer),
    usage?.apis,
  );
  yield* removed('scope', (side) => scopesOf(side, old, usage), usage?.scopes);
  yield* removed('place in served_by of', served, usage?.served);
  yield* lossesOfCredentials(old.client, next.client, usage);
  for (const [key, without, words] of REQUIREMENTS) {
    if (old.client[key] || !next.client[key]) continue;
    yield { what: (name) => `requires ${words} of ${name}`, use: 'did without', at: usage?.without[without] };
  }
}

/** A redirect URI allows its origin too. That is worth a line of its own only where it was used. */
function originsOf(client: Client, old: Client, usage: ClientUsage | undefined): string[] {
  const implied = client.redirect_uris.map((uri) => new URL(uri).origin);
  const matters = (origin: string) => usage?.origins[origin] || old.allowed_origins.includes(origin);
  return [...client.allowed_origins, ...implied.filter(matters)];
}

/** The old scopes that this side still allows, for each API and each kind of token that they were allowed for. */
function scopesOf(side: Side, old: Side, usage: ClientUsage | undefined): string[] {
  const used = Object.keys(usage?.grant_types ?? {});
  const grants = used.length > 0 ? used : old.client.grant_types;
  const holders = new Set(grants.map((grant): Holder => (grant === 'client_credentials' ? 'the client' : 'any user')));
  const audiences = audiencesOf(side.config, side.client);
  const [all, lost] = [new Set<string>(), new Set<string>()];
  for (const holder of holders) {
    const anywhere = allowedScopes(side.config, side.client, audiences, holder);
    for (const api of audiencesOf(old.config, old.client)) {
      // Two APIs can have a scope of the same name.
      const now = audiences.includes(api) ? allowedScopes(side.config, side.client, [api], holder) : anywhere;
      for (const scope of allowedScopes(old.config, old.client, [api], holder))
        (now.includes(scope) ? all : lost).add(scope);
    }
  }
  return [...all].filter((scope) => !lost.has(scope));
}

function* lossesOfCredentials(old: Client, next: Client, usage: ClientUsage | undefined): Generator<Loss> {
  if (isPublic(old) !== isPublic(next)) {
    yield lossOfClient((name) => `turns ${isPublic(next) ? 'public' : 'confidential'} ${name}`, usage);
    return;
  }
  const subject = old.tls_client_auth_subject_dn;
  if (subject && !isSameName(subject, next.tls_client_auth_subject_dn ?? '')) {
    yield lossOfClient((name) => `stops taking the certificate of ${name}`, usage);
  }
  for (const { issuer, subject: sub } of old.workload ?? []) {
    if (next.workload?.some((kept) => kept.issuer === issuer && kept.subject === sub)) continue;
    // Which workload it was is not recorded, so any use counts.
    const what = (name: string) => `removes from ${name} the workload \`${sub}\` of \`${issuer}\``;
    yield { what, use: 'may have been used', at: usage?.last_used };
  }
  for (const [index, hash] of old.secret_hashes.entries()) {
    if (next.secret_hashes.some((kept) => kept.equals(hash))) continue;
    yield {
      what: (name) => `removes from ${name} its secret number ${index + 1}`,
      use: 'was used',
      at: usage?.secrets[index],
    };
  }
  // What a jwks_uri holds is not in the file, so the keys may well be there.
  if (next.jwks_uri) return;
  if (old.jwks_uri && !next.jwks) yield lossOfClient((name) => `removes the jwks_uri of ${name}`, usage);
  for (const key of old.jwks?.keys ?? []) {
    if (next.jwks?.keys.some((kept) => isDeepStrictEqual(kept, key))) continue;
    const kid = String(key.kid ?? '');
    // An assertion that names no key may have been signed by any.
    const at = latest([usage?.keys[kid], usage?.keys['']]);
    yield { what: (name) => `removes from ${name} ${kid ? `the key \`${kid}\`` : 'a key'}`, use: 'was used', at };
  }
}

/** A loss, and the client or clients whose it is. */
export type NamedLoss = Omit<Loss, 'what'> & { what: string };

export function named(loss: Loss, name: string): NamedLoss {
  return { ...loss, what: loss.what(name) };
}
