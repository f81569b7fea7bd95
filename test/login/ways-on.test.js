import { describe, expect, test } from 'vitest';
import { findWarnings } from '../../src/core/warnings/warnings.ts';
import { parseConfig } from '../../src/server/config.ts';
import { linkOf } from '../support/agent.js';
import { APP, confidential } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';

const [LAN, PHONE] = ['http://192.168.1.20:2283/auth/login', 'com.example.photos:///oauth-callback'];
const server = useServer((_origin, { clients }) => ({
  allow_insecure_http: true,
  clients: [
    ...clients,
    confidential('photos', { redirect_uris: [PHONE, 'https://photos.example.com/login', LAN] }),
    confidential('native-photos', { application_type: 'native', redirect_uris: [LAN, PHONE] }),
  ],
}));

describe('a client with a site and an app', () => {
  test.each([
    ['photos', LAN, false],
    ['photos', PHONE, true],
    ['native-photos', LAN, true],
    ['native-photos', PHONE, true],
  ])('%s gets a code at %s, and asks first: %s', async (client_id, redirect_uri, asks) => {
    const agent = server.agent();
    let page = await agent.signIn(
      await agent.open(server.authorizeUrl({ client_id, redirect_uri })),
      await server.addUser(),
    );
    expect(page.text.includes('name="decision"')).toBe(asks);
    if (asks) page = await agent.submit(page);
    expect(page.location.href.split('?')[0]).toBe(redirect_uri);
    expect((await server.redeem(page.location.searchParams.get('code'), { redirect_uri }, client_id)).status).toBe(200);
  });

  test.each([`${LAN}/`, LAN.replace('2283', '2284'), 'com.example.photos:/oauth-callback'])(
    'is not sent to %s',
    async (redirect_uri) => {
      for (const client_id of ['photos', 'native-photos']) {
        expect(await server.agent().open(server.authorizeUrl({ client_id, redirect_uri }))).toMatchObject({
          status: 400,
          location: null,
        });
      }
    },
  );

  const load = (client, more) =>
    parseConfig({ issuer: 'https://id.example.com', clients: [{ client_id: 'a', ...client }], ...more });

  test.each(['localhost:3000/callback', 'htps://app.example.com/cb', 'javascript:alert(1)'])(
    'cannot have %s',
    async (uri) => {
      await expect(load({ redirect_uris: [LAN, uri] })).rejects.toThrow(/redirect_uris\[1\]/);
    },
  );

  test('that is native needs allow_insecure_http for plain http', async () => {
    await expect(load({ application_type: 'native', redirect_uris: [LAN] })).rejects.toThrow(/allow_insecure_http/);
  });

  test('is warned of a wildcard, and of an issuer on a port where nothing listens', async () => {
    const config = await load(
      { redirect_uris: [`${APP}/*`] },
      { issuer: 'http://localhost:8080', listen: '127.0.0.1:9090' },
    );
    expect((await findWarnings(config)).map(({ message }) => message)).toEqual([
      expect.stringMatching(/8080.*9090/),
      expect.stringMatching(/wildcard is never expanded/),
    ]);
    expect(await findWarnings(await load({ redirect_uris: [LAN] }, { listen: '127.0.0.1:9090' }))).toEqual([]);
  });
});

describe('going back to a sign-in page', () => {
  test('leads to the site that it was for, also after signing in to another', async () => {
    const agent = server.agent();
    const page = await agent.open(server.authorizeUrl({ client_id: 'photos', redirect_uri: LAN }));
    await agent.signIn(page, await server.addUser());
    await agent.authorize(server.authorizeUrl({ client_id: 'partner' }));
    travel(12, 'seconds');
    const back = await agent.open(page.url);
    expect([back.status, linkOf(back.text)]).toEqual([200, 'http://192.168.1.20:2283/']);
    expect(back.text).toContain('You are signed in');
  });

  test('that was left open for hours leads to its app', async () => {
    const agent = server.agent();
    const page = await agent.open(server.authorizeUrl());
    travel(3, 'hours');
    const back = await agent.open(page.url);
    expect([back.status, linkOf(back.text)]).toEqual([400, `${APP}/`]);
  });
});

test.each([
  [{ client_id: 'web', post_logout_redirect_uri: 'https://elsewhere.example.com/' }, 'not registered'],
  [{ client_id: 'nobody' }, 'invalid_client'],
  [{ id_token_hint: 'undefined' }, 'could not decode'],
  [{ state: ['a', 'b'] }, 'must not be provided twice'],
  [{ state: 'x'.repeat(12_000) }, 'invalid_request'],
])('a broken request to /logout (%#) says what is wrong, and the person can still sign out', async (query, problem) => {
  const agent = server.agent();
  const { refresh_token } = await server.codeFlow(await server.addUser(), {}, agent);
  const page = await agent.open(server.url('/logout', query));
  expect([page.status, page.text.includes(problem), page.text.includes('elsewhere')]).toEqual([400, true, false]);
  expect((await agent.submit(page)).url).toBe(server.url('/logout/success'));
  expect((await server.refresh(refresh_token)).body.error).toBe('invalid_grant');
  expect((await agent.open(server.url('/logout', query))).text).toContain('You are signed out');
});
