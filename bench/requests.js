// The requests that works are made of. Each takes a running server, and gives one side of a work.
import { assertions } from './assertions.js';
import { BROWSERS, KEY_CLIENT, SCOPE, USER } from './fixture.js';
import { codeFlow, newBrowser, signedInBrowsers, signedInFlow } from './flows.js';
import { refreshTokens } from './population.js';
import { ask } from './wrk.js';

const noteOf = ({ notes }, ...kinds) => kinds.flatMap((kind) => notes[kind] ?? []).join('. ');

export const credentials = (server, api = server.api) => ({
  server,
  url: server.token,
  form: { grant_type: 'client_credentials', scope: SCOPE, ...api },
  note: noteOf(server, 'credentials'),
});

export const byBasic = (server) => ({ ...credentials(server), signed: true });

export function byPost(server) {
  const request = byBasic(server);
  const { id, secret } = server.postClient;
  return { ...request, authorization: '', form: { ...request.form, client_id: id, client_secret: secret } };
}

export function byAssertion(server) {
  const request = credentials(server);
  const client_assertion_type = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
  return {
    ...request,
    authorization: '',
    form: { ...request.form, client_id: KEY_CLIENT, client_assertion_type, client_assertion: '' },
    tokens: (count) => assertions(server.assertionAudience, count),
    expected: '"access_token"',
    note: noteOf(server, 'credentials', 'assertion'),
  };
}

export const password = (server, url = server.token) => ({
  server,
  url,
  form: { grant_type: 'password', username: USER.name, password: USER.password, scope: SCOPE },
  connections: 8,
  note: noteOf(server, 'password'),
});

const introspecting = (server, token) => ({
  server,
  url: server.introspect,
  form: { token },
  note: noteOf(server, 'introspection'),
});

export const introspection = async (server, request) => introspecting(server, (await ask(request)).access_token);

export const introspectionOfSignIn = async (server) =>
  introspecting(server, (await codeFlow(server, newBrowser(), true)).access_token);

export const introspectionOf = (server, tokens) => ({ ...introspecting(server, ''), tokens: () => tokens });

/** Of as many tokens as `count`, each from a code flow of one of the signed-in browsers. */
export async function introspectionOfMany(server, count) {
  const tokens = [];
  const collect = async (browser) => {
    while (tokens.length < count) tokens.push((await signedInFlow(server, browser)).access_token);
  };
  await Promise.all((await signedInBrowsers(server)).map(collect));
  const request = introspectionOf(server, tokens.slice(0, count));
  return { ...request, note: `${request.note}, and the tokens are of ${BROWSERS} sessions of one user` };
}

const refreshing = (server, refresh_token = '') => ({
  server,
  url: server.token,
  form: { grant_type: 'refresh_token', refresh_token },
  expected: '"access_token"',
  note: noteOf(server, 'refresh'),
});

export const refreshOfPopulation = (server) => ({ ...refreshing(server), tokens: () => refreshTokens(server, 5000) });

/** Each browser's app refreshes again as soon as it has its answer. */
export async function refreshOfBrowsers(server) {
  // One more, since wrk makes a first request that it never sends.
  const browsers = await signedInBrowsers(server, BROWSERS + 1);
  const tokenOf = async (browser) => (await signedInFlow(server, browser)).refresh_token;
  const first = await tokenOf(browsers[0]);
  const { refresh_token } = await ask({ ...refreshing(server, first), signed: true });
  if (refresh_token === first) throw new Error(`${server.token} does not rotate refresh tokens.`);
  const tokens = () => Promise.all(browsers.map(tokenOf));
  return { ...refreshing(server), connections: BROWSERS, expected: '"id_token"', tokens };
}

export const flowWithSession = (server) => ({
  server,
  flows: true,
  signedIn: true,
  connections: BROWSERS,
  note: noteOf(server, 'code'),
});

export const flowWithPassword = (server) => ({ server, flows: true, connections: 8 });
