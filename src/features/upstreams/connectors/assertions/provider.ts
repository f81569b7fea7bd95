// Keeps what is known of each provider up to date.
import { X509Certificate } from 'node:crypto';
import { epochSeconds } from '../../../../platform/clock.ts';
import { fetchOutside } from '../../../../platform/http/outgoing.ts';
import { fetchFrom, NoAnswer } from '../fetch.ts';
import { BadXml, UNKNOWN_SIGNER } from './causes.ts';
import type { AssertionUpstream, Provider } from './config.ts';
import { readMetadata } from './metadata.ts';

/** Short, so that the users of a provider that has gone down get our page and not their browser's. */
const REFRESH_SECONDS = 60;
/** After a failure, and between the fetches that unknown signers cause. */
const RETRY_SECONDS = 10;
const PROBE_MS = 2000;
const RENEW_WITHIN_SECONDS = 14 * 86_400;

interface Fetched {
  /** The last good copy. */
  provider?: Provider;
  failure?: NoAnswer;
  /** Its sign-in page is gone too. */
  isDown?: boolean;
}

const isWithin = (seconds: number, of: number): boolean => Math.abs(epochSeconds() - of) < seconds;

function unexpired(upstream: AssertionUpstream, provider: Provider): Provider {
  if ((provider.validUntil ?? Infinity) > epochSeconds()) return provider;
  throw new NoAnswer(upstream, 'its metadata is past its validUntil');
}

async function fetchProvider(upstream: AssertionUpstream, url: string): Promise<Provider> {
  const response = await fetchFrom(upstream, url);
  if (!response.ok) throw new NoAnswer(upstream, `metadata_url answered ${response.status}`);
  try {
    return unexpired(upstream, readMetadata(upstream.type, await response.text(), upstream.issuer));
  } catch (error) {
    throw error instanceof BadXml ? new NoAnswer(upstream, `its metadata is unusable: ${error.message}`) : error;
  }
}

/** Any status will do, since a sign-in page that is given no request may well answer 500. */
async function answers(url: string): Promise<boolean> {
  const asking = fetchOutside(url, { method: 'HEAD', signal: AbortSignal.timeout(PROBE_MS) });
  return asking.then(
    () => true,
    () => false,
  );
}

class MetadataCache {
  #last: Fetched = {};
  #fetching: Promise<Fetched> | undefined;
  #fetchedAt = 0;
  #forcedAt = 0;

  async get(upstream: AssertionUpstream, url: string, force: boolean): Promise<Fetched> {
    const isForced = force && !isWithin(RETRY_SECONDS, this.#forcedAt);
    if (isForced) this.#forcedAt = epochSeconds();
    if (isForced || !isWithin(this.#last.failure ? RETRY_SECONDS : REFRESH_SECONDS, this.#fetchedAt)) {
      this.#fetching ??= this.#fetch(upstream, url).finally(() => {
        this.#fetching = undefined;
      });
    }
    return this.#fetching ?? this.#last;
  }

  async #fetch(upstream: AssertionUpstream, url: string): Promise<Fetched> {
    try {
      this.#last = { provider: await fetchProvider(upstream, url) };
    } catch (failure) {
      if (!(failure instanceof NoAnswer)) throw failure;
      const { provider } = this.#last;
      // Another host may be one that only browsers can reach.
      const isBeside = provider && new URL(provider.signInUrl).origin === new URL(url).origin;
      this.#last = { provider, failure, isDown: isBeside && !(await answers(provider.signInUrl)) };
    }
    this.#fetchedAt = epochSeconds();
    return this.#last;
  }
}

/** By the settings that matter, so that a reload during an outage keeps the last good copy. */
const caches = new Map<string, MetadataCache>();

async function known(upstream: AssertionUpstream, force = false): Promise<Fetched> {
  const { id, name, type, issuer, metadata_url: url, provider } = upstream;
  if (!url) return { provider };
  const key = JSON.stringify([id, name, type, issuer, url]);
  const cache = caches.get(key) ?? new MetadataCache();
  caches.set(key, cache);
  return cache.get(upstream, url, force);
}

function usable(upstream: AssertionUpstream, { provider, failure }: Fetched): Provider {
  if (!provider) throw failure ?? new NoAnswer(upstream, 'it has no metadata');
  return unexpired(upstream, provider);
}

/** For sending a browser there. */
export async function reachableProvider(upstream: AssertionUpstream): Promise<Provider> {
  const fetched = await known(upstream);
  if (fetched.isDown) throw fetched.failure;
  return usable(upstream, fetched);
}

/** Tries `verify` again with new metadata if the signer is unknown, since a provider may change its key unannounced. */
export async function withProvider<T>(
  upstream: AssertionUpstream,
  verify: (provider: Provider) => Promise<T>,
): Promise<T> {
  const provider = usable(upstream, await known(upstream));
  try {
    return await verify(provider);
  } catch (error) {
    if (!(error instanceof BadXml) || error.kind !== UNKNOWN_SIGNER) throw error;
    const newer = usable(upstream, await known(upstream, true));
    if (newer.certificates.every((one) => provider.certificates.includes(one))) throw error;
    return verify(newer);
  }
}

/** A certificate only carries a key here, so its dates refuse nobody. They do tell when the provider will replace it. */
export async function examineProvider(upstream: AssertionUpstream): Promise<{ message: string; advice: string }[]> {
  const url = upstream.metadata_url;
  const { certificates } = url ? await fetchProvider(upstream, url) : usable(upstream, upstream);
  const end = new Date(Math.max(...certificates.map((pem) => Date.parse(new X509Certificate(pem).validTo))));
  if (+end / 1000 > epochSeconds() + RENEW_WITHIN_SECONDS) return [];
  return [
    {
      message: `The last signing certificate of the upstream ${upstream.id} ends at ${end.toISOString()}.`,
      advice: `Renew it at the provider${url ? '' : ', and add the new one to the file here before it is used'}.`,
    },
  ];
}
