import { z } from 'zod';
import { checkTrust, type Trust, trustOf } from '../../../../platform/certificates/trust.ts';
import { text } from '../../../../platform/config/schema/values.ts';
import { checkDirectoryKey, commonKeys, directoryKeys, type Settings, type UpstreamType } from '../upstream-type.ts';

const schema = z.strictObject({
  ...commonKeys,
  ...directoryKeys,
  type: z.literal('certificate'),
  ca_file: text.describe("The CAs that sign people's certificates."),
  crl_file: text.optional().describe('Their revocation lists. Unset: revocation is not checked.'),
  subject_from: z
    .enum(['email', 'upn', 'dn'])
    .default('email')
    .describe('What in the certificate says who someone is. Its users are stored under that, so it must not change.'),
});

export type CertificateUpstream = Settings<typeof schema> & { trust: Trust };

export const certificate: UpstreamType<typeof schema> = {
  schema,
  check(entry, file, files) {
    if (!file.at('client_certificates').given) {
      entry.at('type').refuse('needs client_certificates, or no certificate can arrive');
    }
    checkDirectoryKey(entry, file);
    return checkTrust(entry, files);
  },
  create(settings, files) {
    const upstream = { ...settings, trust: trustOf(settings.ca_file, settings.crl_file, files) };
    const { directory, subject_from } = settings;
    return {
      ...upstream,
      connector: {
        kind: 'request',
        directory,
        subjectSettings: directory ? { directory } : { directory, subject_from },
        trust: upstream.trust,
        groupKey: (group) => group.toLowerCase(),
        identify: async (req, { config }) => (await import('./person.ts')).identify(upstream, config, req),
      },
    };
  },
};
