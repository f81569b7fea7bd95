import { z } from 'zod';
import { flag } from '../../../../platform/config/schema/values.ts';
import { checkProvider, type Provider, providerIn, providerKeys, subjectSettingsOf } from '../assertions/config.ts';
import { commonKeys, type Settings, type UpstreamType } from '../upstream-type.ts';

const schema = z.strictObject({
  ...commonKeys,
  type: z.literal('saml'),
  ...providerKeys,
  sign_requests: flag
    .optional()
    .describe("Whether requests are signed. Unset: if the provider's metadata asks for it."),
  require_encryption: flag.default(false).describe('Refuses an assertion that is not encrypted.'),
});

export type SamlUpstream = Settings<typeof schema> & { provider?: Provider };

export const saml: UpstreamType<typeof schema> = {
  schema,
  check: (entry, file, files) => checkProvider('saml', entry, file, files),
  create(settings, files) {
    const upstream = { ...settings, provider: providerIn(files, settings.id) };
    return {
      ...upstream,
      connector: {
        kind: 'redirect',
        postsStateAs: 'RelayState',
        mayBeginThere: true,
        subjectSettings: subjectSettingsOf(upstream),
        examine: async () => (await import('../assertions/provider.ts')).examineProvider(upstream),
        metadata: async (own) => (await import('./request.ts')).ownMetadata(upstream, own),
        begin: async (request) => ({ url: await (await import('./request.ts')).requestUrl(upstream, request) }),
        finish: async (request, answer) => (await import('./response.ts')).samlIdentity(upstream, request, answer),
      },
    };
  },
};
