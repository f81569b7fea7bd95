import { z } from 'zod';
import { parseSubnet } from '../../../../platform/config/address.ts';
import type { Cursor } from '../../../../platform/config/cursor.ts';
import { MIB, readBytes } from '../../../../platform/config/files.ts';
import type { NamedFiles } from '../../../../platform/config/named-files.ts';
import { checkedText, flag, oneOrMore, text } from '../../../../platform/config/schema/values.ts';
import { subnetMatcher } from '../../../../platform/http/exchange.ts';
import { checkDirectoryKey, commonKeys, directoryKeys, type Settings, type UpstreamType } from '../upstream-type.ts';
import { isAmong, type KeytabEntry, parseKeytab } from './keytab.ts';

const service = checkedText((value) =>
  /^[^\s/@]+\/[^\s/@]+$/.test(value) ? undefined : 'must be a name such as HTTP/id.example.org, with no realm',
);
const realm = checkedText((value) =>
  /^[^\s/@\\*,]+$/.test(value) ? undefined : 'must be a realm, such as EXAMPLE.ORG',
);
const network = checkedText((value) =>
  parseSubnet(value) ? undefined : 'must be an IP address or a CIDR range, such as 10.0.0.0/8',
);

const schema = z.strictObject({
  ...commonKeys,
  ...directoryKeys,
  type: z.literal('kerberos'),
  keytab_file: text.describe("The keys of this server's service principal."),
  realms: oneOrMore(realm).optional().describe("The realms whose people may sign in. Unset: the service's own."),
  service: oneOrMore(service).optional().describe("What tickets have to be for. Unset: HTTP/ and the issuer's host."),
  principal_attribute: checkedText((value) =>
    /^[a-z][a-z\d-]*$/i.test(value) ? undefined : "must be an attribute's name",
  )
    .optional()
    .describe('Where the directory keeps whole principals, if not in the usual attributes.'),
  automatic: flag.default(false).describe('Tries it once for each login, before the form is shown.'),
  automatic_networks: oneOrMore(network)
    .optional()
    .describe('Does the same, but only for browsers at these addresses.'),
});

export type KerberosUpstream = Settings<typeof schema>;

const serviceOf = (issuer: URL): string => `HTTP/${issuer.hostname}`;

async function check(entry: Cursor, file: Cursor, files: NamedFiles): Promise<void> {
  checkDirectoryKey(entry, file);
  if (!entry.at('directory').given) {
    if (entry.at('principal_attribute').given) entry.at('principal_attribute').refuse('needs directory as well');
    if (entry.at('roles').keys().length > 0)
      entry
        .at('roles')
        .refuse('has no effect, as no groups are read from a ticket; set directory, and give that upstream the roles');
  }
  const fault = (await import('./gssapi.ts')).whyUnusable();
  if (fault) entry.at('type').refuse(fault);

  let keytab: KeytabEntry[] | undefined;
  await files.readAs(entry.at('keytab_file'), async (path) => {
    const bytes = await readBytes(path, MIB);
    keytab = parseKeytab(bytes);
    return bytes.toString('base64');
  });
  const issuer = URL.parse(file.at('issuer').text ?? '');
  const listed = entry
    .at('service')
    .texts()
    .map(([name]) => name);
  const wanted = listed.length === 0 && issuer ? [serviceOf(issuer)] : listed;
  const held = [...new Set(keytab?.map(({ name }) => name))];
  for (const name of wanted.filter((it) => keytab && !isAmong(it, held))) {
    entry
      .at('keytab_file')
      .refuse(`has no key for ${name}, only for ${held.join(', ')}; export that one, or set service`);
  }
}

function automaticOf({ automatic, automatic_networks }: KerberosUpstream): ((ip: string) => boolean) | undefined {
  if (automatic_networks) return subnetMatcher(automatic_networks.flatMap((it) => parseSubnet(it) ?? []));
  return automatic ? () => true : undefined;
}

export const kerberos: UpstreamType<typeof schema> = {
  schema,
  check,
  create(upstream, files) {
    const keytab = parseKeytab(Buffer.from(files.textOf(upstream.keytab_file) ?? '', 'base64'));
    const keytabPath = files.pathOf(upstream.keytab_file);
    return {
      ...upstream,
      connector: {
        kind: 'request',
        directory: upstream.directory,
        subjectSettings: { directory: upstream.directory },
        isAutomatic: automaticOf(upstream),
        async identify(req, context) {
          const names = upstream.service ?? [serviceOf(new URL(context.config.issuer))];
          return (await import('./kerberos.ts')).negotiate(upstream, { names, keytab, keytabPath }, req, context);
        },
      },
    };
  },
};
