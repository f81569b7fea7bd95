import { createPrivateKey } from 'node:crypto';
import { z } from 'zod';
import { UnreadableFile } from '../../../../platform/config/files.ts';
import { checkTransport } from '../../../../platform/config/rules/server.ts';
import { checkedText, text } from '../../../../platform/config/schema/values.ts';
import { oidcConnector } from '../oidc/index.ts';
import { baseUrl, openAbilities, reauthenticationKeys } from '../preset.ts';
import { commonKeys, type Settings, type UpstreamType } from '../upstream-type.ts';
import { namesFrom } from './names.ts';

const appleId = checkedText((value) => (/^[A-Z\d]{10}$/.test(value) ? undefined : 'must be 10 capitals and digits'));

const schema = z.strictObject({
  ...commonKeys,
  type: z.literal('apple'),
  client_id: text.describe('The identifier of your Services ID.'),
  team_id: appleId.describe('Your developer team. Its users are new ones under another team.'),
  key_id: appleId.describe('The id of a key for Sign in with Apple.'),
  key_file: text.describe("That key's .p8 file."),
  url: baseUrl('https://appleid.apple.com').describe('Its issuer. Change it only to test against a stand-in.'),
  ...reauthenticationKeys,
});

/** `private_key` is what `key_file` holds. */
export type AppleUpstream = Settings<typeof schema> & { private_key: string };

function checkKey(pem: string): void {
  try {
    if (createPrivateKey(pem).asymmetricKeyDetails?.namedCurve === 'prime256v1') return;
  } catch {}
  throw new UnreadableFile('is not the .p8 file from Apple: a P-256 private key as PEM, with no passphrase');
}

export const apple: UpstreamType<typeof schema> = {
  schema,
  name: 'Apple',
  async check(entry, file, files) {
    checkTransport(entry.at('url'), file);
    await files.readText(entry.at('key_file'), checkKey);
  },
  create(settings, files) {
    const upstream = { ...settings, private_key: files.textOf(settings.key_file) ?? '' };
    const connector = oidcConnector({
      ...settings,
      issuer: settings.url,
      scope: 'openid name email',
      groups_claim: 'groups',
      // Apple gives a name or an address in no other mode, and has no login_hint.
      parameters: { response_mode: 'form_post', login_hint: undefined },
      makeSecret: async () => (await import('./secret.ts')).clientSecret(upstream),
      amend: (identity, _idToken, answer) => ({
        ...identity,
        username: identity.email,
        attributes: namesFrom(answer.get('user')),
      }),
    });
    return {
      ...upstream,
      connector: {
        ...connector,
        ...openAbilities(settings.url),
        subjectSettings: { url: settings.url, team_id: settings.team_id },
        look: 'apple',
        namesOnce: true,
        postsStateAs: 'state',
      },
    };
  },
};
