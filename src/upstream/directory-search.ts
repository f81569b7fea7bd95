import type { LdapUpstream } from '../config/types.ts';
import { nameKey } from '../users/names.ts';
import { withDirectory } from './ldap-connection.ts';
import { comparisonsIn, fillFilter, spellsName } from './ldap-filter.ts';

/** Those of the names that would find an entry at a sign-in. */
export function searchNames(upstream: LdapUpstream, names: string[], signal: AbortSignal): Promise<string[]> {
  return withDirectory(upstream, signal, async (client) => {
    if (upstream.bind_dn) await client.bind(upstream.bind_dn, upstream.bind_password);
    const comparisons = comparisonsIn(upstream.filter);
    // By its key too, since a directory does not drop invisible characters as Grantor does.
    const spellings = new Set(names.flatMap((name) => [name, nameKey(name)]));
    const { searchEntries } = await client.search(upstream.base_dn, {
      filter: `(|${[...spellings].map((username) => fillFilter(upstream.filter, { username })).join('')})`,
      attributes: [...new Set(comparisons.flatMap(({ attribute }) => attribute || []))],
    });
    const shown = searchEntries.flatMap((entry) => Object.entries(entry));
    const values = comparisons.flatMap(({ attribute, pattern }) =>
      shown
        .filter(([key]) => key.toLowerCase() === attribute.toLowerCase())
        .flatMap(([, all]) => [all].flat().map((value) => ({ value: String(value), pattern }))),
    );
    return names.filter((name) => values.some(({ value, pattern }) => spellsName(value, pattern, name)));
  });
}
