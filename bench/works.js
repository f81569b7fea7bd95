// What is measured. In each work the first side is the one that the others are set against.
import { API, OPAQUE_API, SCOPE, STORED_CLIENT, USER } from './fixture.js';
import { accessTokens, refreshTokens } from './population.js';
import { siteCheck } from './site.js';
import { ask, basicOf } from './wrk.js';

const credentials = ({ url }, resource = API) => ({
  url: `${url}/token`,
  form: { grant_type: 'client_credentials', scope: SCOPE, resource },
});

const password = ({ url }, path = '/token') => ({
  url: `${url}${path}`,
  form: { grant_type: 'password', username: USER.name, password: USER.password, scope: SCOPE },
  connections: 8,
});

async function introspection(server, tokenRequest) {
  return { url: `${server.url}/introspect`, form: { token: (await ask(tokenRequest)).access_token } };
}

const introspectionOf = (server, tokens) => ({
  url: `${server.url}/introspect`,
  form: { token: '' },
  tokens: () => tokens,
});

const refresh = (server) => ({
  url: `${server.url}/token`,
  form: { grant_type: 'refresh_token', refresh_token: '' },
  tokens: () => refreshTokens(server, 5000),
});

/** Each takes a function that gives a running server by its name, and gives a request for each side. */
export const WORKS = {
  credentials: async (server) => ({
    'Grantor, RS256': credentials(await server('grantor')),
    'stock oidc-provider': credentials(await server('stock')),
    '@node-oauth/oauth2-server': credentials(await server('peer')),
    'only signing': credentials(await server('limit')),
  }),
  introspection: async (server) => {
    const [grantor, stock, limit] = [await server('grantor'), await server('stock'), await server('limit')];
    return {
      "Grantor, a user's token": await introspection(grantor, password(grantor)),
      "Grantor, a client's token": await introspection(grantor, credentials(grantor)),
      'stock oidc-provider': await introspection(stock, credentials(stock, OPAQUE_API)),
      'only answering': await introspection(limit, credentials(limit)),
    };
  },
  password: async (server) => ({
    Grantor: password(await server('grantor')),
    'only @node-rs/argon2, which it uses': password(await server('limit'), '/hash'),
    'only argon2, the reference in C': password(await server('limit'), '/reference-hash'),
  }),
  flood: async (server) => {
    const grantor = await server('grantor');
    const request = await introspection(grantor, password(grantor));
    return {
      'introspection during logins': { ...request, during: { ...password(grantor), connections: 32 } },
      'introspection alone': request,
    };
  },
  clients: async (server) => ({
    '10,000 clients': credentials(await server('many-clients')),
    '10 clients': credentials(await server('grantor')),
  }),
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
      'site check': await siteCheck(grantor),
      "introspection of a user's token": await introspection(grantor, password(grantor)),
    };
  },
  es256: async (server) => ({
    'Grantor, ES256': credentials(await server('es256')),
    'Grantor, RS256': credentials(await server('grantor')),
  }),
  tokens: async (server) => {
    const grantor = await server('thousand');
    // The server remembers 5,000 signatures, so it has forgotten each of 6,000 when its turn comes again.
    const tokens = await accessTokens(grantor, 6000);
    return {
      '1,000 tokens': introspectionOf(grantor, tokens.slice(0, 1000)),
      'more than it remembers': introspectionOf(grantor, tokens),
      'one token': introspectionOf(grantor, tokens.slice(0, 1)),
    };
  },
  code: async (server) => ({
    'with a password': { flows: { server: await server('grantor') } },
    'with a session': { flows: { server: await server('grantor'), signedIn: true } },
  }),
  guard: async (server) => {
    const grantor = await server('grantor');
    const { url } = await server('api', grantor.url);
    const authorization = `Bearer ${(await ask(password(grantor))).access_token}`;
    const call = (path) => ({ url: url + path, form: {}, authorization });
    return { offline: call('/offline'), introspecting: call('/introspecting'), 'no guard': call('/open') };
  },
  'million-refresh': async (server) => ({
    'a million users': refresh(await server('million')),
    'a thousand users': refresh(await server('thousand')),
  }),
  'million-introspection': async (server) => {
    const side = async (grantor) => introspectionOf(grantor, await accessTokens(grantor, 4000));
    return {
      'a million users': await side(await server('million')),
      'a thousand users': await side(await server('thousand')),
    };
  },
};
