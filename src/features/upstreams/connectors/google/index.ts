import { z } from 'zod';
import { checkTransport } from '../../../../platform/config/rules/server.ts';
import { textIn } from '../fields.ts';
import { oidcConnector } from '../oidc/index.ts';
import { admit, anyCase, baseUrl, clientKeys, limitAbilities, limitList, reauthenticationKeys } from '../preset.ts';
import { commonKeys, type UpstreamType } from '../upstream-type.ts';

const schema = z.strictObject({
  ...commonKeys,
  type: z.literal('google'),
  ...clientKeys,
  hosted_domains: limitList(
    /^[a-z\d-]+(\.[a-z\d-]+)+$/i,
    'must be a domain, such as example.org, with no @ or *',
  ).describe('The Google Workspace domains whose people get in. Unset: everyone.'),
  url: baseUrl('https://accounts.google.com').describe('Its issuer. Change it only to test against a stand-in.'),
  ...reauthenticationKeys,
});

export const google: UpstreamType<typeof schema> = {
  schema,
  name: 'Google',
  check: (entry, file) => checkTransport(entry.at('url'), file),
  create(settings) {
    const limit = { key: 'hosted_domains', allowed: settings.hosted_domains };
    const [first, second] = limit.allowed ?? [];
    const connector = oidcConnector({
      ...settings,
      issuer: settings.url,
      scope: 'openid profile email',
      groups_claim: 'hd',
      // This only narrows the account chooser, and a browser can remove it.
      parameters: first ? { hd: second ? '*' : first } : {},
      // Anyone can make a private account with an address at the domain. Only `hd` says that the domain manages it.
      amend: (identity, idToken) => ({
        ...identity,
        username: identity.email,
        tenant: admit(settings, limit, [textIn(idToken.hd) ?? '']),
      }),
    });
    const abilities = limitAbilities(settings.url, limit);
    return {
      ...settings,
      connector: {
        ...connector,
        ...abilities,
        subjectSettings: { url: settings.url },
        look: 'google',
        groupKey: anyCase,
      },
    };
  },
};
