import type { PlainName } from '../../../../core/upstreams/connector.ts';
import { bindToSearch } from './bind.ts';
import { withDirectory } from './connection.ts';
import { finderOf, plainNamesOf } from './domain-names.ts';
import type { LdapUpstream } from './index.ts';
import { mayHaveDomain } from './names.ts';

/** Those of the names that would find an entry at a sign-in. */
export function searchNames(upstream: LdapUpstream, names: string[], signal: AbortSignal): Promise<string[]> {
  return withDirectory(upstream, signal, async (client) => {
    await bindToSearch(client, upstream);
    const foundBy = await finderOf(client, upstream, names);
    const withDomain = names.filter((name) => mayHaveDomain(upstream, name));
    const plain = withDomain.length > 0 ? await plainNamesOf(client, upstream, withDomain) : undefined;
    return names.filter((name) => foundBy(name).length > 0 || plain?.get(name)?.exists);
  });
}

export function searchPlainName(
  upstream: LdapUpstream,
  name: string,
  signal: AbortSignal,
): Promise<PlainName | undefined> {
  return withDirectory(upstream, signal, async (client) => {
    await bindToSearch(client, upstream);
    return (await plainNamesOf(client, upstream, [name])).get(name);
  });
}
