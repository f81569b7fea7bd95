import { z } from 'zod';
import { checkTransport } from '../../../../platform/config/rules/server.ts';
import { oauth2Connector } from '../oauth2/index.ts';
import {
  anyCase,
  baseUrl,
  clientKeys,
  type Limit,
  limitAbilities,
  limitList,
  reauthenticationKeys,
} from '../preset.ts';
import { commonKeys, type Settings, type UpstreamType } from '../upstream-type.ts';

const schema = z.strictObject({
  ...commonKeys,
  type: z.literal('github'),
  ...clientKeys,
  organizations: limitList(/^[\w-]+$/, "must be an organization's name as in its URL, such as example").describe(
    'The organizations whose members get in. Unset: everyone.',
  ),
  url: baseUrl('https://github.com').describe('The address of your GitHub Enterprise.'),
  ...reauthenticationKeys,
});

export type GitHubUpstream = Settings<typeof schema>;

export const github: UpstreamType<typeof schema> = {
  schema,
  name: 'GitHub',
  check(entry, file) {
    checkTransport(entry.at('url'), file);
    const roles = entry.at('roles');
    for (const key of roles.keys()) {
      if (!/^[\w-]+(\/[^\s/]+)?$/.test(key))
        roles.at(key).refuse('must be ORGANIZATION or ORGANIZATION/TEAM, as in their URLs');
    }
  },
  create(settings) {
    const limit: Limit = { key: 'organizations', allowed: settings.organizations };
    const connector = oauth2Connector({
      ...settings,
      authorization_url: `${settings.url}/login/oauth/authorize`,
      token_url: `${settings.url}/login/oauth/access_token`,
      token_endpoint_auth_method: 'client_secret_post',
      scope: limit.allowed || settings.roles.size > 0 ? 'user:email read:org' : 'user:email',
      pkce: true,
      hintParameter: 'login',
      // The nearest that it has to a new sign-in: the person at least sees whose account it is.
      freshParameters: { prompt: 'select_account' },
      identify: async (accessToken) => (await import('./github.ts')).gitHubIdentity(settings, limit, accessToken),
    });
    const abilities = limitAbilities(settings.url, limit);
    return {
      ...settings,
      connector: {
        ...connector,
        ...abilities,
        subjectSettings: { url: settings.url },
        look: 'github',
        groupKey: anyCase,
      },
    };
  },
};
