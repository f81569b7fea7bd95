import { once } from 'node:events';
import { createServer } from 'node:http';
import { DEVICE_CODE } from '../../src/platform/config/built-ins.ts';
import { PAGE, SITES, SiteVisitor, WIKI } from '../sites/visitor.js';
import { register } from '../strangers/support.js';
import { APP, CALLBACK, NOTES, PASSWORD } from '../support/fixture.js';
import { travel } from '../support/server.js';
import { totp, totpKeyOf } from '../support/totp.js';

/** A config under which every page can be reached. */
export async function everyFeature(smtp) {
  const directory = createServer((_req, res) =>
    res.end(JSON.stringify({ id: 'far', username: 'far', email: 'far@example.org' })),
  );
  await once(directory.listen(0, '127.0.0.1'), 'listening');
  directory.unref();
  return (origin, { clients }) => ({
    // Passkeys need a host name.
    issuer: origin.replace('127.0.0.1', 'localhost'),
    mail: { smtp_url: smtp.url, from: 'id@example.com' },
    accounts: { registration: 'open', email_sign_in: true, require_verified_email: true },
    upstreams: [
      {
        id: 'old',
        name: 'Intranet',
        type: 'http',
        trust_email: true,
        url: `http://127.0.0.1:${directory.address().port}`,
      },
    ],
    client_registration: { apis: [NOTES] },
    sites: SITES,
    clients: [
      ...clients.map((client) => (client.client_id === 'web' ? { ...client, client_uri: APP } : client)),
      { client_id: 'tv', client_name: 'Television', grant_types: [DEVICE_CODE] },
    ],
  });
}

/** Visits each page that a person can meet, without a browser. Gives them by name. */
export async function everyPage(server, smtp, language) {
  const pages = new Map();
  const keep = (name, page) => pages.set(name, page).get(name);
  const browser = () => {
    const agent = server.agent();
    const send = agent.send.bind(agent);
    agent.send = (url, init) => send(url, { ...init, headers: { 'accept-language': language, ...init?.headers } });
    return agent;
  };
  const at = (route) => server.url(route);
  const user = await server.addUser({ roles: ['editor'], attributes: { name: 'Noor Haddad' } });
  let agent = browser();

  keep('home', await agent.open(at('/')));
  keep('not found', await agent.open(at('/nothing')));
  keep('bad link', await agent.open(server.authorizeUrl({ redirect_uri: `${CALLBACK}/other` })));
  keep('expired', await agent.open(at('/interaction/gone')));
  const login = keep(
    'sign in',
    await agent.open(server.authorizeUrl({ client_id: 'partner', scope: 'openid email notes:write offline_access' })),
  );
  keep('wrong password', await agent.signIn(login, user, { password: 'wrong' }));
  const askForCode = keep(
    'ask for a code',
    await agent.open(/href="([^"]*\/interaction\/[^"]*\/code)"/.exec(login.text)[1]),
  );
  keep('code by mail', await agent.submit(askForCode, { username: user.username }));
  const mails = [await smtp.next(user.email)];
  await agent.submit(keep('consent', await agent.signIn(login, user)));
  travel(2, 'minutes');
  keep('signed in', await agent.open(login.url));
  keep('choose account', await agent.open(server.authorizeUrl({ prompt: 'select_account' })));
  keep('form post', await agent.open(server.authorizeUrl({ response_mode: 'form_post' })));
  const redirect_uri = 'http://localhost:6274/callback';
  const { client_id } = (await register(server, { client_name: 'Desk helper', redirect_uris: [redirect_uri] })).body;
  keep('stranger', await agent.open(server.authorizeUrl({ client_id, redirect_uri, scope: 'notes:read' })));

  const { user_code } = (await server.post('/device/authorize', { client_id: 'tv', scope: 'openid' })).body;
  keep('device confirm', await agent.submit(keep('device', await agent.open(at('/device'))), { user_code }));
  for (const route of ['/device/done', '/device/denied']) keep(route.slice(1), await agent.open(at(route)));

  const own = ['', '/profile', '/password', '/devices', '/apps', '/data', '/delete', '/email', '/links'];
  for (const path of [...own, '/factors/passkey', '/factors/totp'])
    keep(`account${path}`, await agent.open(at(`/account${path}`)));
  keep('link by password', await agent.submit(pages.get('account/links')));
  const email = `new.${user.email}`;
  keep('email sent', await agent.submit(pages.get('account/email'), { email }));
  const elsewhere = browser();
  const confirm = keep('confirm address', await elsewhere.open((await smtp.next(email)).link));
  keep('address confirmed', await elsewhere.submit(confirm, { password: PASSWORD }));
  const enrol = pages.get('account/factors/totp');
  keep('recovery codes', await agent.submit(enrol, { code: totp(totpKeyOf(enrol.text)) }));
  keep('factors', await agent.open(at('/account/factors')));
  keep('challenge', await elsewhere.signIn(await elsewhere.open(server.authorizeUrl()), user));

  const visitor = Object.assign(new SiteVisitor(server), { agent });
  const headers = { ...PAGE, 'accept-language': language };
  keep('site closed', { ...(await visitor.open(await visitor.callbackFor(`${WIKI}/`, user), headers)), url: at('/') });
  keep('signed out', await agent.submit(keep('sign out', await agent.open(at('/logout')))));

  const forgetful = await server.addUser();
  keep('forgot sent', await agent.submit(keep('forgot', await agent.open(at('/account/forgot'))), forgetful));
  mails.push(await smtp.next(forgetful.email));
  const choose = keep('choose password', await agent.open(mails.at(-1).link));
  keep('weak password', await agent.submit(choose, { password: 'short' }));
  keep('password set', await agent.submit(choose, { password: PASSWORD }));

  const newcomer = { email: `joins.${user.email}`, password: PASSWORD };
  const form = keep('register', await agent.open(server.authorizeUrl({ prompt: 'create' })));
  keep('register waiting', await agent.submit(form, newcomer));
  keep('register finish', await elsewhere.open((await smtp.next(newcomer.email)).link));

  agent = browser();
  const noAddress = await server.addUser({ email: null });
  const ask = keep('ask for address', await agent.signIn(await agent.open(server.authorizeUrl()), noAddress));
  keep('verify waiting', await agent.submit(ask, { email: `late.${user.email}` }));

  agent = browser();
  const admin = await server.addUser({ roles: ['grantor:admin'] });
  keep('last admin', await agent.authorize(at('/account/delete'), admin));
  await server.db.query('DELETE FROM user_roles WHERE user_id = $1', [admin.id]);
  await server.db.query('UPDATE users SET password_hash = NULL WHERE id = $1', [admin.id]);
  keep('no password', await agent.open(at('/account/password')));
  keep('address managed', await browser().authorize(at('/account/email'), { username: 'old:far' }));
  for (const route of ['/account/password/changed', '/account/deleted'])
    keep(route.slice(9), await agent.open(at(route)));

  for (const [index, { html }] of mails.entries())
    keep(`mail ${index + 1}`, { text: html, url: at('/'), isMail: true });
  return pages;
}
