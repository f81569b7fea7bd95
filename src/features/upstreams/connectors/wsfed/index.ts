import { z } from 'zod';
import { checkProvider, providerIn, providerKeys, subjectSettingsOf } from '../assertions/config.ts';
import { commonKeys, type UpstreamType } from '../upstream-type.ts';

const schema = z.strictObject({ ...commonKeys, type: z.literal('wsfed'), ...providerKeys });

export const wsfed: UpstreamType<typeof schema> = {
  schema,
  check: (entry, file, files) => checkProvider('wsfed', entry, file, files),
  create(settings, files) {
    const upstream = { ...settings, provider: providerIn(files, settings.id) };
    return {
      ...upstream,
      connector: {
        kind: 'redirect',
        postsStateAs: 'wctx',
        mayBeginThere: true,
        subjectSettings: subjectSettingsOf(upstream),
        examine: async () => (await import('../assertions/provider.ts')).examineProvider(upstream),
        metadata: async (own) => (await import('./wsfed.ts')).ownMetadata(own),
        begin: async (request) => (await import('./wsfed.ts')).beginWsfed(upstream, request),
        finish: async (request, answer, kept) =>
          (await import('./wsfed.ts')).wsfedIdentity(upstream, request, answer, kept),
      },
    };
  },
};
