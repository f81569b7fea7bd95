import { isDeepStrictEqual } from 'node:util';
import { type ClientUsage, type LastUses, latest, usageOf } from '../../core/clients/usage/index.ts';
import { registeredUri } from '../../core/clients/usage/recorder.ts';
import { countSeals } from '../../core/keys/reseal.ts';
import { allowedScopes, audiencesOf, type Holder } from '../../core/tokens/scope.ts';
import { isSameName } from '../../platform/certificates/names.ts';
import { inSeconds } from '../../platform/clock.ts';
import { isPublic } from '../../platform/config/built-ins.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import type { Database } from '../../platform/store/database.ts';
import { findMasterKeys, readIfCreated } from '../../platform/store/open.ts';
import { Sealer } from '../../platform/store/sealing.ts';
import { ago, counted } from '../../platform/text/wording.ts';
import { type Difference, differences } from './differences.ts';
import { lostSubjects } from './subjects.ts';

/** Something that works under the current file and would not under the new one. */
interface Loss {
  what: string;
  /** How it was used, to go between "which" and the time. */
  use: string;
  at: Date | null | undefined;
}

interface Side {
  config: Config;
  client: Client;
}

const REQUIREMENTS = [
  ['require_pkce', 'pkce', 'PKCE'],
  ['require_pushed_authorization_requests', 'par', 'pushed requests'],
  ['dpop_bound_access_tokens', 'dpop', 'DPoP'],
] as const;

function lossOfClient(what: string, usage: ClientUsage | undefined): Loss {
  const gotToken = usage?.last_token && Number(usage.last_used) - Number(usage.last_token) < 1000;
  return { what, use: gotToken ? 'got a token' : 'was used', at: usage?.last_used };
}

function* lossesOfClient(old: Side, next: Side, usage: ClientUsage | undefined): Generator<Loss> {
  const id = old.client.client_id;
  const name = `the client \`${id}\``;
  function* removed(noun: string, list: (side: Side) => readonly string[], uses?: LastUses): Generator<Loss> {
    const kept = new Set(list(next));
    for (const item of new Set(list(old))) {
      if (!kept.has(item))
        yield { what: `removes from ${name} the ${noun} \`${item}\``, use: 'was used', at: uses?.[item] };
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
  yield* lossesOfCredentials(old.client, next.client, name, usage);
  for (const [key, without, words] of REQUIREMENTS) {
    if (old.client[key] || !next.client[key]) continue;
    yield { what: `requires ${words} of ${name}`, use: 'did without', at: usage?.without[without] };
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

function* lossesOfCredentials(
  old: Client,
  next: Client,
  name: string,
  usage: ClientUsage | undefined,
): Generator<Loss> {
  if (isPublic(old) !== isPublic(next)) {
    yield lossOfClient(`turns ${isPublic(next) ? 'public' : 'confidential'} ${name}`, usage);
    return;
  }
  const subject = old.tls_client_auth_subject_dn;
  if (subject && !isSameName(subject, next.tls_client_auth_subject_dn ?? '')) {
    yield lossOfClient(`stops taking the certificate of ${name}`, usage);
  }
  for (const [index, hash] of old.secret_hashes.entries()) {
    if (next.secret_hashes.some((kept) => kept.equals(hash))) continue;
    yield { what: `removes from ${name} its secret number ${index + 1}`, use: 'was used', at: usage?.secrets[index] };
  }
  // What a jwks_uri holds is not in the file, so the keys may well be there.
  if (next.jwks_uri) return;
  if (old.jwks_uri && !next.jwks) yield lossOfClient(`removes the jwks_uri of ${name}`, usage);
  for (const key of old.jwks?.keys ?? []) {
    if (next.jwks?.keys.some((kept) => isDeepStrictEqual(kept, key))) continue;
    const kid = String(key.kid ?? '');
    // An assertion that names no key may have been signed by any.
    const at = latest([usage?.keys[kid], usage?.keys['']]);
    yield { what: `removes from ${name} ${kid ? `the key \`${kid}\`` : 'a key'}`, use: 'was used', at };
  }
}

export const RECENT_DAYS = 30;

export interface Effect {
  message: string;
  last_used: Date | null;
  breaks: boolean;
}

export interface Plan {
  ok: boolean;
  /** False where there is no database yet, and so no record of use. */
  usage_known: boolean;
  differences: Difference[];
  effects: Effect[];
}

/** Sets a proposed config against the current one and its recorded use. It writes nothing. */
export async function plan(current: Config, proposed: Config): Promise<Plan> {
  const stored = await readIfCreated(current, async (db) => ({
    usage: await usageOf(db, current, [...current.clients.values()]),
    lost: [...(await lostSeals(db, current, proposed)), ...(await lostSubjects(db, current, proposed))],
  }));
  const effects = [
    ...(stored?.lost ?? []),
    ...[...losses(current, proposed, stored?.usage ?? new Map())].map(effectOf),
  ];
  return {
    ok: !effects.some((effect) => effect.breaks),
    usage_known: stored !== undefined,
    differences: differences(current, proposed),
    effects: effects.sort((a, b) => Number(b.breaks) - Number(a.breaks)),
  };
}

function* losses(current: Config, proposed: Config, usage: Map<string, ClientUsage>): Generator<Loss> {
  if (current.issuer !== proposed.issuer) {
    yield { what: 'changes the issuer', use: 'was used', at: latest([...usage.values()].map((one) => one.last_used)) };
  }
  for (const [id, client] of current.clients) {
    const next = proposed.clients.get(id);
    if (next) yield* lossesOfClient({ config: current, client }, { config: proposed, client: next }, usage.get(id));
    else yield lossOfClient(`removes the client \`${id}\``, usage.get(id));
  }
}

function effectOf({ what, use, at }: Loss): Effect {
  if (!at) return { message: `${what}, with no recorded use that this would break`, last_used: null, breaks: false };
  return {
    message: `${what}, which ${use} ${ago(at, 'second')}`,
    last_used: at,
    breaks: at > inSeconds(-RECENT_DAYS * 86_400),
  };
}

async function lostSeals(db: Database, current: Config, proposed: Config): Promise<Effect[]> {
  const [before, after] = [findMasterKeys(current).keys, findMasterKeys(proposed).keys];
  if (before.every((key) => after.includes(key))) return [];
  const counts = await countSeals({ db, sealer: new Sealer(after.length > 0 ? after : before) });
  const lost = counts.unopenable + (after.length > 0 ? 0 : counts.current + counts.old);
  if (lost === 0) return [];
  const message =
    `drops a master key that still seals ${counted(lost, 'value')}; ` +
    'keep it after the new one until `grantor keys reseal` has run';
  return [{ message, last_used: null, breaks: true }];
}
