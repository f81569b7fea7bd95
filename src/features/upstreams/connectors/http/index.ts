import { z } from 'zod';
import { WRONG_PASSWORD } from '../../../../core/users/causes.ts';
import { checkTransport } from '../../../../platform/config/rules/server.ts';
import { checkedText, flag } from '../../../../platform/config/schema/values.ts';
import { commonKeys, type Settings, type UpstreamType, url, WEB } from '../upstream-type.ts';

const schema = z.strictObject({
  ...commonKeys,
  type: z.literal('http'),
  url: url(WEB, 'https://old.example.com/check-password', { query: true }).describe('Where passwords are checked.'),
  token: checkedText((value) => (/^[!-~]+$/.test(value) ? undefined : 'must be ASCII with no spaces'))
    .optional()
    .describe('Sent as a bearer token.'),
  migrate: flag.default(false).describe('Whether a user becomes local at their first login.'),
});

export type HttpUpstream = Settings<typeof schema>;

export const http: UpstreamType<typeof schema> = {
  schema,
  withoutScim: 'this type only checks passwords',
  check: (entry, file) => checkTransport(entry.at('url'), file),
  create: (upstream) => ({
    ...upstream,
    connector: {
      kind: 'password',
      exactNames: false,
      migrate: upstream.migrate,
      check: async (name, password, signal) =>
        (await (await import('./http.ts')).askSystem(upstream, name, password, signal)) ?? {
          refused: WRONG_PASSWORD(),
        },
    },
  }),
};
