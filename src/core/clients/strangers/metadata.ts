// What is kept of the metadata (RFC 7591) with which a client introduces itself. All else is ignored.
import { z } from 'zod';
import { STANDARD_SCOPES } from '../../../platform/config/built-ins.ts';
import { splitScope } from '../../../platform/config/schema/client.ts';
import { jwks } from '../../../platform/config/schema/jwks.ts';
import type { Config } from '../../../platform/config/types.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { isOnDevice, mayFetch, type Registration, redirectUriFault } from './hosts.ts';

const MAX_NAME = 100;
const MAX_BYTES = 8192;
const GRANTS = ['authorization_code', 'refresh_token'];
const METHODS = ['none', 'client_secret_basic', 'client_secret_post', 'private_key_jwt'] as const;

export class BadMetadata extends Refusal {
  readonly member: string;

  constructor(member: string, fault: string) {
    super(`${member} ${fault}`);
    this.member = member;
  }
}

const texts = z.array(z.string('must be a list of texts'), 'must be a list of texts');
const member = (length: number) =>
  z
    .string()
    .max(length)
    .regex(/^[ -~]+$/)
    .optional();
/** RSA of up to 4,096 bits, with a small exponent: a large one makes each check take milliseconds. */
const key = z.object({
  ...Object.fromEntries(['kty', 'kid', 'alg', 'use', 'crv', 'x', 'y', 'd', 'k'].map((name) => [name, member(255)])),
  n: member(684),
  e: member(6),
});

// Some libraries write null for a member that they do not set.
const members = z.object({
  client_name: z.string('must be text').nullish(),
  redirect_uris: texts.min(1, 'must have a URI').max(20, 'must have at most 20 URIs'),
  grant_types: texts.refine((all) => all.includes('authorization_code'), 'must include authorization_code').nullish(),
  response_types: texts.refine((all) => all.includes('code'), 'must include code').nullish(),
  scope: z.string('must be text').nullish(),
  token_endpoint_auth_method: z.enum(METHODS, `must be one of ${METHODS.join(', ')}`).nullish(),
  jwks_uri: z.string('must be text').nullish(),
  jwks: z.unknown().optional(),
});

const keySet = z.object({ keys: z.array(key).max(10) });

export interface Introduction {
  method: (typeof METHODS)[number];
  /** In the keys of the config file, which for these are those of RFC 7591. */
  entry: {
    client_name: string;
    application_type: 'web' | 'native';
    redirect_uris: string[];
    grant_types: string[];
    scope?: string;
    jwks?: object;
    jwks_uri?: string;
  };
}

/** One line, with nothing that is invisible or turns the text around it. */
function shownName(name: string): string {
  const line = name
    .replace(/\s+/g, ' ')
    .replace(/\p{C}/gu, '')
    .replace(/(\p{M}{3})\p{M}+/gu, '$1');
  return [...line.trim()].slice(0, MAX_NAME).join('');
}

function keysOf(registration: Registration, { jwks: given, jwks_uri }: z.output<typeof members>) {
  if (!given === !jwks_uri) throw new BadMetadata('jwks', 'or jwks_uri is needed for private_key_jwt, and not both');
  if (jwks_uri) {
    if (!mayFetch(registration, jwks_uri)) throw new BadMetadata('jwks_uri', 'must be https, on an allowed host');
    return { jwks_uri };
  }
  return { jwks: keySetOf(given) };
}

export function keySetOf(given: unknown): object {
  const { data } = jwks.safeParse(keySet.safeParse(given).data);
  if (data) return data;
  throw new BadMetadata('jwks', 'must be a set of one to ten public keys, of which RSA ones have 2,048 to 4,096 bits');
}

/** A scope that the client cannot have is dropped, as RFC 7591 3.2.1 allows. With none left, it may ask for any. */
function scopeOf(config: Config, registration: Registration, asked: string): string | undefined {
  const isOffered = (scope: string): boolean =>
    STANDARD_SCOPES.has(scope) ||
    [...config.claims.values()].some((claim) => claim.scope === scope) ||
    registration.apis.some((id) => config.apis.get(id)?.scopes.has(scope));
  return [...new Set(splitScope(asked))].filter(isOffered).join(' ') || undefined;
}

/** `usualMethod` is for metadata that names none. */
export function readMetadata(
  config: Config,
  registration: Registration,
  metadata: unknown,
  usualMethod: Introduction['method'],
): Introduction {
  const { data, error } = members.safeParse(metadata);
  if (!data) {
    const [issue] = error.issues;
    if (!issue?.path.length) throw new BadMetadata('the metadata', 'must be a JSON object');
    throw new BadMetadata(String(issue.path[0]), issue.message);
  }
  const redirect_uris = [...new Set(data.redirect_uris)];
  for (const uri of redirect_uris) {
    const fault = redirectUriFault(registration, uri);
    if (fault) throw new BadMetadata('redirect_uris', `has a URI that ${fault}`);
  }
  const urls = redirect_uris.map((uri) => new URL(uri));
  const method = data.token_endpoint_auth_method ?? usualMethod;
  const scope = scopeOf(config, registration, data.scope ?? '');
  const entry: Introduction['entry'] = {
    client_name: shownName(data.client_name ?? '') || shownName(urls[0]?.host || String(urls[0]?.protocol)),
    // Such a client gets its port from the system, so any has to do (RFC 8252 7.3).
    application_type: urls.some(isOnDevice) ? 'native' : 'web',
    redirect_uris,
    grant_types: GRANTS.filter((grant) => data.grant_types?.includes(grant) ?? true),
    ...(scope && { scope }),
    ...(method === 'private_key_jwt' && keysOf(registration, data)),
  };
  if (Buffer.byteLength(JSON.stringify(entry)) > MAX_BYTES) throw new BadMetadata('the metadata', 'is over 8 KiB');
  return { method, entry };
}
