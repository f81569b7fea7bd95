import { z } from 'zod';
import { checkTransport } from '../../../../platform/config/rules/server.ts';
import { textIn } from '../fields.ts';
import { oidcConnector } from '../oidc/index.ts';
import { admit, anyCase, baseUrl, clientKeys, limitAbilities, limitList, reauthenticationKeys } from '../preset.ts';
import { commonKeys, type UpstreamType } from '../upstream-type.ts';

const schema = z.strictObject({
  ...commonKeys,
  type: z.literal('gitlab'),
  ...clientKeys,
  groups: limitList(/^[\w.-]+(\/[\w.-]+)*$/, "must be a group's path, such as example or example/writers").describe(
    'The groups whose members get in, by their full paths. Unset: everyone.',
  ),
  url: baseUrl('https://gitlab.com').describe('The address of your own GitLab.'),
  ...reauthenticationKeys,
});

export const gitlab: UpstreamType<typeof schema> = {
  schema,
  name: 'GitLab',
  check: (entry, file) => checkTransport(entry.at('url'), file),
  create(settings) {
    const limit = { key: 'groups', allowed: settings.groups };
    const connector = oidcConnector({
      ...settings,
      issuer: settings.url,
      scope: 'openid profile email',
      // Only userinfo has it. The ID token's `groups_direct` lacks the memberships that are inherited.
      groups_claim: 'groups',
      needsGroups: limit.allowed !== undefined,
      amend: (identity) => ({
        ...identity,
        username: identity.username ?? textIn(identity.attributes.nickname),
        tenant: admit(settings, limit, identity.groups),
      }),
    });
    const abilities = limitAbilities(settings.url, limit);
    return {
      ...settings,
      connector: {
        ...connector,
        ...abilities,
        subjectSettings: { url: settings.url },
        look: 'gitlab',
        groupKey: anyCase,
      },
    };
  },
};
