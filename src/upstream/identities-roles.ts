import type { Upstream } from '../config/types.ts';
import type { Queryable } from '../store/database.ts';
import { replaceMappedRoles } from '../users/upstream-links.ts';
import type { Identity } from './identities.ts';

/** A directory compares names without regard to case, and a DN may have spaces after its commas. */
function directoryKey(group: string): string {
  return group.toLowerCase().replace(/(?<!\\), +/g, ',');
}

export function rolesFor({ type, roles }: Upstream, groups: string[]): string[] {
  const keyOf = type === 'ldap' ? directoryKey : (group: string): string => group;
  const held = new Set(groups.map(keyOf));
  return [...new Set([...roles].flatMap(([group, mapped]) => (held.has(keyOf(group)) ? mapped : [])))].sort();
}

/** The upstream has just vouched for the user, who is locked. */
export async function noteAnswer(tx: Queryable, userId: string, upstream: Upstream, identity: Identity): Promise<void> {
  await replaceMappedRoles(tx, userId, upstream.id, rolesFor(upstream, identity.groups));
}
