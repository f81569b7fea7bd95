import { z } from 'zod';
import { checkTransport } from '../../../../platform/config/rules/server.ts';
import { text } from '../../../../platform/config/schema/values.ts';
import { commonKeys, type Settings, type UpstreamType, url, WEB } from '../upstream-type.ts';

const schema = z.strictObject({
  ...commonKeys,
  type: z.literal('cas'),
  url: url(WEB, 'https://cas.example.edu/cas').describe('The URL that /login is below.'),
  protocol: z
    .preprocess(
      (value: number | string) => (typeof value === 'string' && /^\d(\.0)?$/.test(value) ? Number(value) : value),
      z.literal([2, 3]),
    )
    .default(3)
    .describe('The version of the CAS protocol.'),
  groups_attribute: text.default('memberOf').describe('The attribute that lists the groups.'),
});

export type CasUpstream = Settings<typeof schema>;

export const cas: UpstreamType<typeof schema> = {
  schema,
  check: (entry, file) => checkTransport(entry.at('url'), file),
  create: (upstream) => ({
    ...upstream,
    connector: {
      kind: 'redirect',
      subjectSettings: { url: new URL(upstream.url).host },
      examine: async () => (await import('./cas.ts')).examineCas(upstream),
      begin: async (request) => ({ url: await (await import('./cas.ts')).casLoginUrl(upstream, request) }),
      finish: async (request, answer) => (await import('./cas.ts')).casIdentity(upstream, request, answer),
    },
  }),
};
