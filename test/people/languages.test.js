import { afterAll, describe, expect, test } from 'vitest';
import { findUserById } from '../../src/core/users/user.ts';
import { text } from '../../src/platform/text/catalogue.ts';
import { BUILT_IN, Language, Languages } from '../../src/platform/text/language.ts';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';

const smtp = await startSmtp();
afterAll(() => smtp.close());
const server = useServer({ mail: { smtp_url: smtp.url, from: 'id@example.com' } });

const say = (tag, key, values) => text(key, values, new Language(tag));
const languageOf = (page) => /<html lang="([\w-]+)"/.exec(page.text)[1];

/** An agent that sends this `Accept-Language`. */
function browserIn(wishes) {
  const agent = server.agent();
  const send = agent.send.bind(agent);
  agent.send = (url, init) => send(url, { ...init, headers: { 'accept-language': wishes, ...init?.headers } });
  return agent;
}

describe("a page's language", () => {
  test.each(BUILT_IN)('may be %s', async (tag) => {
    const page = await browserIn(tag).open(server.authorizeUrl());
    expect(page.text).toContain(`<h1>${say(tag, 'sign_in.title')}</h1>`);
    expect([languageOf(page), page.text.includes('dir="rtl"')]).toEqual([tag, tag === 'ar']);
  });

  test.each([
    ['sv, de-CH;q=0.8, fr;q=0.9', undefined, 'fr'],
    ['zh-Hans-CN', undefined, 'zh'],
    ['de;q=0, sv', undefined, 'en'],
    ['*, ;;, q=', undefined, 'en'],
    ['de', 'sv PT-br ja', 'pt'],
    ['de', 'sv', 'de'],
    ['de', '"><b> __proto__', 'de'],
  ])('for a browser in "%s" and ui_locales "%s" is %s', async (wishes, ui_locales, expected) => {
    expect(languageOf(await browserIn(wishes).open(server.authorizeUrl({ ui_locales })))).toBe(expected);
  });

  test("is the app's through the whole login, and the user's own after it", async () => {
    const user = await server.addUser({ attributes: { locale: 'it_IT' } });
    const agent = browserIn('de');
    const first = await agent.open(server.authorizeUrl({ client_id: 'partner', ui_locales: 'ja' }));
    const refused = await agent.signIn(first, user, { password: 'wrong' });
    expect(refused.text).toContain(say('ja', 'refused.wrong_password'));
    expect(languageOf(await agent.signIn(refused, user))).toBe('ja');
    expect(languageOf(await agent.open(server.url('/account')))).toBe('it');
    const leaving = await agent.open(server.url('/logout', { ui_locales: 'nl' }));
    expect([leaving, await agent.submit(leaving)].map(languageOf)).toEqual(['nl', 'nl']);
  });

  test('is picked at the foot of a page, which leads back to it and nowhere else', async () => {
    const agent = browserIn('de');
    const page = await agent.open(server.authorizeUrl());
    expect(page.text).toContain(`href="${server.url('/language/pl')}" lang="pl"`);
    const again = await agent.open(server.url('/language/pl'), { headers: { referer: page.url } });
    expect([again.url, languageOf(again)]).toEqual([page.url, 'pl']);
    const foreign = await agent.send(server.url('/language/es'), { headers: { referer: 'https://other.example/' } });
    expect(foreign.location.href).toBe(server.url('/'));
  });

  test('is saved in the profile, in place of what this browser had picked', async () => {
    const [agent, user] = [browserIn('de'), await server.addUser()];
    await agent.open(server.url('/language/pl'));
    const profile = await agent.authorize(server.url('/account/profile'), user);
    await agent.submit(profile, { locale: 'no such' });
    expect((await findUserById(server.db, user.id)).attributes).toEqual({});
    expect(languageOf(await agent.submit(profile, { locale: 'fr' }))).toBe('fr');
    expect((await findUserById(server.db, user.id)).attributes).toEqual({ locale: 'fr' });
  });

  test('holds for an error page and a validation message, while the log, apps and the console get English', async () => {
    const agent = browserIn('de');
    const missing = await agent.open(server.url('/nothing'));
    expect(missing.text).toContain(say('de', 'refused.no_such_address'));
    expect(await server.reasonOf(missing)).toBe('There is nothing at this address.');
    const { body } = await server.request('/nothing', { headers: { 'accept-language': 'de' } });
    expect(body.detail).toBe('There is nothing at this address.');

    const profile = await agent.authorize(
      server.url('/account/profile'),
      await server.addUser({ roles: ['grantor:admin'] }),
    );
    const long = await agent.submit(profile, { name: 'x'.repeat(300) });
    expect(long.text).toContain(say('de', 'name_rule.too_long', { kind: 'personal', max: 254 }));
    expect(languageOf(await agent.open(server.url('/admin')))).toBe('en');
  });
});

describe('a mail', () => {
  async function resetMail(user) {
    const agent = browserIn('es');
    await agent.submit(await agent.open(server.url('/account/forgot')), { username: user.username });
    return smtp.next(user.email);
  }

  test("is in the page's language, unless the user has one", async () => {
    const subject = (tag) => say(tag, 'mail.reset.subject', { brand: 'Grantor' });
    expect((await resetMail(await server.addUser())).subject).toBe(subject('es'));
    const arabic = await resetMail(await server.addUser({ attributes: { locale: 'ar' } }));
    expect([arabic.subject, arabic.html]).toEqual([
      subject('ar'),
      expect.stringContaining('<html lang="ar" dir="rtl">'),
    ]);
  });
});

test.each([
  [['pt', 'pt-BR'], 'pt-BR-x-any', 'pt-BR'],
  [['pt-BR', 'pt'], 'pt-PT', 'pt'],
  [['en', 'pt-BR'], 'pt', 'pt-BR'],
  [['en', 'de'], 'del', undefined],
])('of %j, a wish for %s finds %s', (offered, wish, found) => {
  expect(new Languages(offered, new Map()).find([wish])?.tag).toBe(found);
});
