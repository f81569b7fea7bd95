import { z } from 'zod';
import type { ByRedirect, Identity } from '../../../../core/upstreams/connector.ts';
import { checkTransport } from '../../../../platform/config/rules/server.ts';
import { flag, text } from '../../../../platform/config/schema/values.ts';
import { clientKeys, reauthenticationKeys } from '../preset.ts';
import { commonKeys, type Settings, type UpstreamType, url, WEB } from '../upstream-type.ts';

const endpoint = (path: string) => url(WEB, `https://example.org/${path}`, { query: true });

const schema = z.strictObject({
  ...commonKeys,
  type: z.literal('oauth2'),
  authorization_url: endpoint('oauth/authorize').describe('Where the browser is sent.'),
  token_url: endpoint('oauth/token').describe('Where the code is redeemed.'),
  user_url: endpoint('api/me').describe('Answers the access token with JSON about the person.'),
  client_id: clientKeys.client_id,
  client_secret: text.optional().describe('Its secret. Unset: a public client.'),
  token_endpoint_auth_method: z
    .enum(['client_secret_basic', 'client_secret_post'])
    .default('client_secret_post')
    .describe('How the secret is sent.'),
  scope: text.optional().describe('The scopes to ask for, as the provider wants them written.'),
  pkce: flag.default(true).describe('Turn it off only for a provider that refuses a code challenge.'),
  subject_field: text.default('id').describe('The id that never changes. Each field may be a path such as data.id.'),
  username_field: text.default('username').describe('The name that they sign in with there.'),
  name_field: text.default('name').describe('Their full name.'),
  email_field: text.default('email').describe('Their address.'),
  email_verified_field: text.optional().describe('Whether that address is verified. Unset: it does not say.'),
  groups_field: text.default('groups').describe('Their groups, for roles.'),
  ...reauthenticationKeys,
});

export type OAuth2Settings = Settings<typeof schema>;

/** What the code flow needs, from the config or from a preset. */
export interface OAuth2Upstream
  extends Pick<OAuth2Settings, 'id' | 'name' | 'authorization_url' | 'token_url' | 'scope' | 'pkce'>,
    Pick<OAuth2Settings, 'client_id' | 'client_secret' | 'token_endpoint_auth_method'>,
    Pick<OAuth2Settings, 'allow_insecure_reauthentication'> {
  /** The parameter that suggests an account. OAuth 2 itself has none. */
  hintParameter?: string;
  /** Added to a request for a new sign-in. */
  freshParameters?: Record<string, string>;
  identify(accessToken: string): Promise<Identity>;
}

export function oauth2Connector(upstream: OAuth2Upstream): ByRedirect {
  return {
    kind: 'redirect',
    examine: async () => (await import('./oauth2.ts')).examineOAuth2(upstream),
    begin: async (request) => (await import('./oauth2.ts')).beginOAuth2(upstream, request),
    finish: async (request, answer, kept) =>
      upstream.identify(await (await import('./oauth2.ts')).redeemCode(upstream, request, answer, kept)),
  };
}

export const oauth2: UpstreamType<typeof schema> = {
  schema,
  check(entry, file) {
    for (const key of ['authorization_url', 'token_url', 'user_url']) checkTransport(entry.at(key), file);
    if (entry.at('pkce').given && !entry.at('pkce').isOn && !entry.at('client_secret').given) {
      entry.at('pkce').refuse('must stay on with no client_secret, or whoever sees a code could redeem it');
    }
  },
  create: (settings) => ({
    ...settings,
    connector: {
      ...oauth2Connector({
        ...settings,
        identify: async (accessToken) => (await import('./user.ts')).fetchUser(settings, accessToken),
      }),
      subjectSettings: { subject_field: settings.subject_field, user_url: new URL(settings.user_url).host },
    },
  }),
};
