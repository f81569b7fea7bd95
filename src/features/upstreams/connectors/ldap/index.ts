import { z } from 'zod';
import type { ByPassword } from '../../../../core/upstreams/connector.ts';
import { checkedText, duration, flag, text } from '../../../../platform/config/schema/values.ts';
import { commonKeys, type Settings, type UpstreamType, url } from '../upstream-type.ts';
import { directoryKey, mayHaveDomain } from './names.ts';
import { checkDirectory } from './rules.ts';

function filter(example: string, ...placeholders: string[]) {
  return checkedText((value) =>
    /^\(.*\)$/s.test(value) && placeholders.some((placeholder) => value.includes(placeholder))
      ? undefined
      : `must be a filter in parentheses that holds ${placeholders.join(' or ')}, such as "${example}"`,
  );
}

const schema = z.strictObject({
  ...commonKeys,
  type: z.literal('ldap'),
  url: url(/^ldaps?:\/\/[^/]+\/?$/, 'ldaps://ldap.example.com').describe("The directory's host and port."),
  start_tls: flag.default(false).describe('Upgrades an ldap:// connection to TLS before anything is sent.'),
  ca_file: text.optional().describe("The CA certificates to trust, as PEM. Unset: Node's own."),
  bind_dn: text.optional().describe('The account that searches. Unset: searches are anonymous.'),
  bind_password: text.optional().describe("That account's password."),
  base_dn: text.describe('Where users are searched for.'),
  filter: filter('(uid={username})', '{username}').default('(uid={username})').describe('Finds one user by name.'),
  id_attribute: text.optional().describe('The attribute that never changes. Unset: entryUUID or objectGUID.'),
  group_base_dn: text.optional().describe("Where groups are searched for. Unset: the user's memberOf is read."),
  group_filter: filter('(member={dn})', '{dn}', '{username}')
    .default('(|(member={dn})(uniqueMember={dn})(memberUid={username}))')
    .describe("Finds a user's groups below group_base_dn."),
  nested_groups: flag.default(false).describe("Whether the groups that a user's groups are in count too."),
  recheck: duration.prefault('5m').describe('How long an answer stands before the entry is looked up again.'),
});

/** `ca` is what `ca_file` holds. */
export type LdapUpstream = Settings<typeof schema> & { ca?: string };

export function directoryConnector(upstream: LdapUpstream): ByPassword {
  return {
    kind: 'password',
    exactNames: true,
    migrate: false,
    subjectSettings: { id_attribute: upstream.id_attribute?.toLowerCase() },
    groupKey: directoryKey,
    check: async (name, password, signal) => (await import('./ldap.ts')).askDirectory(upstream, name, password, signal),
    recheck: {
      seconds: upstream.recheck,
      lookUp: async (link, signal) => (await import('./ldap.ts')).lookUpInDirectory(upstream, link, signal),
    },
    directory: {
      mayHaveDomain: (name) => mayHaveDomain(upstream, name),
      findNames: async (names, signal) => (await import('./name-search.ts')).searchNames(upstream, names, signal),
      findPerson: async (name, signal) => (await import('./ldap.ts')).findInDirectory(upstream, name, signal),
      plainName: async (name, signal) => (await import('./name-search.ts')).searchPlainName(upstream, name, signal),
    },
  };
}

export const ldap: UpstreamType<typeof schema> = {
  schema,
  withoutScim: 'a directory is asked about its people; see recheck',
  check: checkDirectory,
  create(settings, files) {
    const upstream = settings.ca_file ? { ...settings, ca: files.textOf(settings.ca_file) } : settings;
    return { ...upstream, connector: directoryConnector(upstream) };
  },
};
