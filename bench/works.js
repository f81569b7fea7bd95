// What is measured. In each work the first side is the one that the others are set against.
import { OPAQUE_API, STORED_CLIENT } from './fixture.js';
import { accessTokens } from './population.js';
import {
  byAssertion,
  byBasic,
  byPost,
  credentials,
  flowWithPassword,
  flowWithSession,
  introspection,
  introspectionOf,
  introspectionOfMany,
  introspectionOfSignIn,
  password,
  refreshOfBrowsers,
  refreshOfPopulation,
} from './requests.js';
import { siteCheck } from './site.js';
import { ask, basicOf } from './wrk.js';

const LABELS = {
  grantor: 'Grantor',
  keycloak: 'Keycloak',
  hydra: 'Hydra',
  stock: 'stock oidc-provider',
  peer: '@node-oauth/oauth2-server',
  limit: 'only signing',
};
const PEERS = ['keycloak', 'hydra'];

/** The same request for each of these servers that is in the run. */
async function sides(server, names, requestOf) {
  const found = {};
  for (const name of names) {
    const running = await server(name);
    if (running) found[LABELS[name]] = await requestOf(running);
  }
  return found;
}

/** Each takes a function that gives a running server by its name, and gives a request for each side. */
const HEADLINE_WORKS = {
  credentials: (server) => sides(server, ['grantor', ...PEERS, 'stock', 'peer', 'limit'], byBasic),
  'credentials-post': (server) => sides(server, ['grantor', ...PEERS, 'stock', 'peer', 'limit'], byPost),
  'credentials-jwt': async (server) => {
    const limit = await server('limit');
    return {
      ...(await sides(server, ['grantor', ...PEERS, 'stock'], byAssertion)),
      'only verifying and signing': { ...byAssertion(limit), url: `${limit.url}/asserted` },
    };
  },
  refresh: (server) => sides(server, ['grantor', ...PEERS, 'stock'], refreshOfBrowsers),
  code: (server) => sides(server, ['grantor', ...PEERS, 'stock'], flowWithSession),
  introspection: async (server) => {
    const [grantor, stock, limit] = [await server('grantor'), await server('stock'), await server('limit')];
    return {
      ...(await sides(server, ['grantor', ...PEERS], introspectionOfSignIn)),
      "Grantor, a client's token": await introspection(grantor, credentials(grantor)),
      [LABELS.stock]: {
        ...(await introspection(stock, credentials(stock, { resource: OPAQUE_API }))),
        note: 'Less: an opaque token, from memory',
      },
      'only answering': await introspection(limit, credentials(limit)),
    };
  },
  tokens: async (server) => {
    const grantor = await server('thousand');
    const tokens = await accessTokens(grantor, 1000);
    return {
      Grantor: introspectionOf(grantor, tokens),
      ...(await sides(server, PEERS, (peer) => introspectionOfMany(peer, 1000))),
      'Grantor, one token': introspectionOf(grantor, tokens.slice(0, 1)),
      'only answering': introspectionOf(await server('limit'), tokens),
    };
  },
  // Hydra has no users, and so no password grant.
  password: async (server) => {
    const limit = await server('limit');
    return {
      ...(await sides(server, ['grantor', 'keycloak'], (each) => ({ ...password(each), signed: true }))),
      'only @node-rs/argon2, which it uses': password(limit, `${limit.url}/hash`),
      'only argon2, the reference in C': password(limit, `${limit.url}/reference-hash`),
    };
  },
  guard: async (server) => {
    const grantor = await server('grantor');
    const api = await server('api', grantor.url);
    const authorization = `Bearer ${(await ask(password(grantor))).access_token}`;
    const call = (path) => ({ server: api, url: api.url + path, form: {}, authorization });
    return {
      offline: call('/offline'),
      introspecting: { ...call('/introspecting'), behind: [grantor] },
      'no guard': call('/open'),
    };
  },
  clients: async (server) => ({
    '10,000 clients': credentials(await server('many-clients')),
    '10 clients': credentials(await server('grantor')),
  }),
};

export const HEADLINE = Object.keys(HEADLINE_WORKS);

export const WORKS = {
  ...HEADLINE_WORKS,
  'sign-in': async (server) => ({
    'with a password': flowWithPassword(await server('grantor')),
    'with a session': flowWithSession(await server('grantor')),
  }),
  flood: async (server) => {
    const grantor = await server('grantor');
    const request = await introspection(grantor, password(grantor));
    return {
      'introspection during logins': {
        ...request,
        during: { ...password(grantor), connections: 32 },
        note: 'Its processor time includes the logins',
      },
      'introspection alone': request,
    };
  },
  'stored-clients': async (server) => {
    const [many, few] = [await server('many-stored'), await server('ten-stored')];
    const authorization = basicOf(STORED_CLIENT);
    return {
      'one of 100,000 stored clients': { ...credentials(many), authorization },
      "the same server's file client": credentials(many),
      'one of 10 stored clients': { ...credentials(few), authorization },
    };
  },
  'site-check': async (server) => {
    const grantor = await server('sites');
    return {
      'site check': { server: grantor, ...(await siteCheck(grantor)) },
      "introspection of a user's token": await introspection(grantor, password(grantor)),
    };
  },
  es256: async (server) => ({
    'Grantor, ES256': credentials(await server('es256')),
    'Grantor, RS256': credentials(await server('grantor')),
  }),
  'forgotten-tokens': async (server) => {
    const grantor = await server('thousand');
    // The server remembers 5,000 signatures, so it has forgotten each of 6,000 when its turn comes again.
    const tokens = await accessTokens(grantor, 6000);
    return {
      'more than it remembers': introspectionOf(grantor, tokens),
      '1,000 tokens': introspectionOf(grantor, tokens.slice(0, 1000)),
    };
  },
  'million-refresh': async (server) => ({
    'a million users': refreshOfPopulation(await server('million')),
    'a thousand users': refreshOfPopulation(await server('thousand')),
  }),
  'million-introspection': async (server) => {
    const side = async (grantor) => introspectionOf(grantor, await accessTokens(grantor, 4000));
    return {
      'a million users': await side(await server('million')),
      'a thousand users': await side(await server('thousand')),
    };
  },
};
