import type { Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import type { AskDirectories, DirectoryAnswer } from '../users/names/directories.ts';
import { routeOf } from '../users/names/routing.ts';
import { isUsername, nameKey } from '../users/names/syntax.ts';
import type { DomainName } from '../users/sign-in.ts';
import type { WithoutHoldingSlot } from '../users/throttle/allowances.ts';
import { type Directory, takesPasswords, type Upstream } from './connector.ts';
import { UpstreamUnavailable, withinLimits } from './passwords.ts';

/** Below the size limit that directories commonly set for one search. */
const NAMES_IN_SEARCH = 100;

function directoriesAmong(upstreams: readonly Upstream[]): { upstream: Upstream; directory: Directory }[] {
  return upstreams.filter(takesPasswords).flatMap((upstream) => {
    const { directory } = upstream.connector;
    return directory ? { upstream, directory } : [];
  });
}

export function directoriesOf(upstreams: readonly Upstream[]): AskDirectories {
  return async (names) => {
    const answer: DirectoryAnswer = { found: new Map(), outages: [] };
    for (const { upstream, directory } of directoriesAmong(upstreams)) {
      try {
        for (const name of await namesIn(upstream, directory, names)) answer.found.set(nameKey(name), upstream);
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
  if (!directoriesAmong(config.upstreams).some(({ directory }) => directory.mayHaveDomain(typed))) return undefined;
  const route = await routeOf(db, config.upstreams, typed);
  const sent = route.name.trim();
  const directories = directoriesAmong(route.upstreams).filter(({ directory }) => directory.mayHaveDomain(sent));
  if (directories.length === 0 || !isUsername(sent)) return undefined;
  return withoutHoldingSlot(async () => {
    let name: string | undefined;
    for (const { upstream, directory } of directories) {
      try {
        const plain = await withinLimits(upstream, (signal) => directory.plainName(sent, signal));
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

async function namesIn(upstream: Upstream, directory: Directory, names: string[]): Promise<string[]> {
  const found: string[] = [];
  for (let from = 0; from < names.length; from += NAMES_IN_SEARCH) {
    const some = names.slice(from, from + NAMES_IN_SEARCH);
    found.push(...(await withinLimits(upstream, (signal) => directory.findNames(some, signal))));
  }
  return found;
}
