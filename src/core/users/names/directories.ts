import type { Upstream } from '../../upstreams/connector.ts';
import { type NameRules, NameTaken } from './rules.ts';
import { isAddress, nameKey } from './syntax.ts';

export interface DirectoryAnswer {
  /** By the key of each name that someone signs in by: the directory that has them. */
  found: Map<string, Upstream>;
  /** One for each directory that could not be asked. */
  outages: Error[];
}

/** Asks the directories which of these names their users sign in by, whether or not they have done so yet. */
export type AskDirectories = (names: string[]) => Promise<DirectoryAnswer>;

export interface AdminNameRules extends NameRules {
  askDirectories?: AskDirectories;
}

/**
 * For a username that an admin gives. A verified address is its owner's, wherever else it is a name. An outage refuses
 * nothing, since a local admin is the way in while the directory is down.
 */
export async function refuseDirectoryName(
  { askDirectories }: AdminNameRules,
  username: string,
  verifiedEmail: string | null,
  ownUpstreams: string[] = [],
): Promise<void> {
  const key = nameKey(username);
  if (verifiedEmail !== null && isAddress(username) && key === nameKey(verifiedEmail)) return;
  const upstream = (await askDirectories?.([username]))?.found.get(key);
  if (upstream && !ownUpstreams.includes(upstream.id)) throw new NameTaken(username, { kind: 'directory', upstream });
}
