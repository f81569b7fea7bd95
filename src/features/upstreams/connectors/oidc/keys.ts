// openid-client would keep an upstream's old keys for a minute after it has begun to sign with a new one.
import { compactVerify, createLocalJWKSet, errors } from 'jose';
import { fetchFrom, NoAnswer } from '../fetch.ts';
import type { OidcUpstream } from './index.ts';

const KEEP_MS = 60_000;
/** The least time between two fetches for a token that no known key fits. */
const REFETCH_MS = 3000;

type Keys = ReturnType<typeof createLocalJWKSet>;

interface Known {
  uri: string;
  keys: Promise<Keys>;
  fetchedAt: number;
  forUnknownKey: boolean;
}

/** By the config's own object, so that a reload forgets them. */
const known = new WeakMap<OidcUpstream, Known | undefined>();

async function download(upstream: OidcUpstream, uri: string): Promise<Keys> {
  const response = await fetchFrom(upstream, uri);
  try {
    if (response.ok) return createLocalJWKSet(Object(await response.json()));
  } catch {}
  throw new NoAnswer(upstream, `its jwks_uri gave no keys (status ${response.status})`);
}

function fetchKeys(upstream: OidcUpstream, uri: string, forUnknownKey: boolean): Known {
  const entry = { uri, keys: download(upstream, uri), fetchedAt: Date.now(), forUnknownKey };
  const before = known.get(upstream);
  known.set(upstream, entry);
  // After a failure the keys from before still serve, for as long as they would have.
  entry.keys.catch(() => known.get(upstream) === entry && known.set(upstream, before));
  return entry;
}

/** A token with no `kid` may fit several keys. */
async function verify(token: string, keys: Keys): Promise<unknown> {
  try {
    return await compactVerify(token, keys);
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) if (await compactVerify(token, key).catch(() => false)) return true;
    throw new errors.JWSSignatureVerificationFailed();
  }
}

/** Throws unless one of the upstream's published keys has signed the token. */
export async function requireSignature(upstream: OidcUpstream, uri: string | undefined, token: string): Promise<void> {
  if (!uri || !(/^https:/i.test(uri) || upstream.issuer.startsWith('http:'))) {
    throw new NoAnswer(upstream, 'its discovery document has no jwks_uri on https');
  }
  const cached = known.get(upstream);
  const age = Date.now() - (cached?.fetchedAt ?? 0);
  const tried = cached?.uri === uri && age >= 0 && age < KEEP_MS ? cached : fetchKeys(upstream, uri, false);
  try {
    await verify(token, await tried.keys);
  } catch (error) {
    const isUnknown =
      error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWSSignatureVerificationFailed;
    if (!isUnknown || tried !== cached || (tried.forUnknownKey && age < REFETCH_MS)) throw error;
    const latest = known.get(upstream);
    await verify(token, await (latest && latest !== tried ? latest : fetchKeys(upstream, uri, true)).keys);
  }
}
