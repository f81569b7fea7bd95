import type { Config, LdapUpstream, Upstream } from '../config/types.ts';
import type { AskDirectories, DirectoryAnswer } from '../users/names/directories.ts';
import { nameKey } from '../users/names.ts';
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

async function namesIn(upstream: LdapUpstream, names: string[]): Promise<string[]> {
  const { searchNames } = await import('./directory-search.ts');
  const found: string[] = [];
  for (let from = 0; from < names.length; from += NAMES_IN_SEARCH) {
    const some = names.slice(from, from + NAMES_IN_SEARCH);
    found.push(...(await withinLimits(upstream, (signal) => searchNames(upstream, some, signal))));
  }
  return found;
}
