import type { Config, LdapUpstream, Upstream } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import type { AskDirectories, DirectoryAnswer } from '../users/names/directories.ts';
import { mayHaveDomain, routeOf } from '../users/names/routing.ts';
import { isUsername, nameKey } from '../users/names/syntax.ts';
import type { DomainName } from '../users/sign-in.ts';
import type { WithoutHoldingSlot } from '../users/throttle/allowances.ts';
import { UpstreamUnavailable, withinLimits } from './passwords.ts';

/** Below the size limit that directories commonly set for one search. */
const NAMES_IN_SEARCH = 100;

/** Only `ldap` can be asked about a name without its password. */
export function directoriesOf(upstreams: readonly Upstream[]): AskDirectories {
  return async (names) => {
    const answer: DirectoryAnswer = { found: new Map(), outages: [] };
    for (const upstream of upstreams) {
      if (upstream.type !== 'ldap') continue;
      try {
        for (const name of await namesIn(upstream, names)) answer.found.set(nameKey(name), upstream);
      } catch (error) {
        if (!(error instanceof UpstreamUnavailable)) throw error;
        answer.outages.push(error);
      }
    }
    return answer;
  };
}

/** The config, as the changes that an admin makes to names take it. */
export function withDirectories<T extends Pick<Config, 'upstreams'>>(
  config: T,
): T & { askDirectories: AskDirectories } {
  return { ...config, askDirectories: directoriesOf(config.upstreams) };
}

/** What the directories make of `name@domain` or `DOMAIN\name`. Undefined for any other name, without asking them. */
export async function readDomainName(
  { config, db }: { config: Pick<Config, 'upstreams'>; db: Queryable },
  typed: string,
  withoutHoldingSlot: WithoutHoldingSlot,
): Promise<DomainName | undefined> {
  if (!config.upstreams.some((upstream) => mayHaveDomain(upstream, typed))) return undefined;
  const route = await routeOf(db, config.upstreams, typed);
  const sent = route.name.trim();
  const directories = route.upstreams.filter((it) => it.type === 'ldap').filter((it) => mayHaveDomain(it, sent));
  if (directories.length === 0 || !isUsername(sent)) return undefined;
  const { searchPlainName } = await import('../../features/upstreams/connectors/ldap/name-search.ts');
  return withoutHoldingSlot(async () => {
    let name: string | undefined;
    for (const upstream of directories) {
      try {
        const plain = await withinLimits(upstream, (signal) => searchPlainName(upstream, sent, signal));
        if (plain?.exists) return { name: plain.name, upstream: upstream.id };
        name ??= plain?.name;
      } catch (outage) {
        if (!(outage instanceof UpstreamUnavailable)) throw outage;
        return { name, upstream: upstream.id, outage };
      }
    }
    return { name };
  });
}

async function namesIn(upstream: LdapUpstream, names: string[]): Promise<string[]> {
  const { searchNames } = await import('../../features/upstreams/connectors/ldap/name-search.ts');
  const found: string[] = [];
  for (let from = 0; from < names.length; from += NAMES_IN_SEARCH) {
    const some = names.slice(from, from + NAMES_IN_SEARCH);
    found.push(...(await withinLimits(upstream, (signal) => searchNames(upstream, some, signal))));
  }
  return found;
}
