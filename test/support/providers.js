// Stand-ins for Google, Microsoft, GitLab, Apple and GitHub, written from their documentation. None of them can run here.
import { generateKeyPairSync, hash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { jwtVerify, SignJWT } from 'jose';
import { afterAll, beforeAll } from 'vitest';
import { formsOf } from './agent.js';

export const CLIENT = { client_id: 'grantor', client_secret: 'the secret & the stand-ins' };
const APPLE = { client_id: 'grantor', team_id: 'TEAM123456', key_id: 'KEY1234567' };
const signing = generateKeyPairSync('rsa', { modulusLength: 2048 });
const appleKey = generateKeyPairSync('ec', { namedCurve: 'P-256' });

const escapeHtml = (value) => value.replaceAll('&', '&amp;').replaceAll('"', '&quot;');
const json = (body, status = 200, headers = {}) => ({
  status,
  headers: { 'content-type': 'application/json', ...headers },
  body: JSON.stringify(body),
});

/** Whoever is `person` is signed in there, and agrees at once. `overrides` replaces the answer at a path. */
class Provider {
  person = {};
  overrides = {};
  requests = [];
  #grants = new Map();

  async handle(req, res) {
    const url = new URL(req.url, `${req.socket.encrypted ? 'https' : 'http'}://${req.headers.host}`);
    const request = { url, headers: req.headers, form: new URLSearchParams(await text(req)) };
    this.requests.push(request);
    const { status = 200, headers, body } = this.overrides[url.pathname] ?? (await this.answer(request));
    res.writeHead(status, headers).end(body);
  }

  /** What the browser takes back: a redirect, or a form that it posts. */
  authorize(query) {
    const code = randomUUID();
    this.#grants.set(code, query);
    const fields = { code, state: query.get('state'), ...this.person.posted };
    const back = query.get('redirect_uri');
    if (query.get('response_mode') !== 'form_post') {
      return { status: 302, headers: { location: `${back}?${new URLSearchParams(fields)}` } };
    }
    const inputs = Object.entries(fields).map(
      ([name, value]) => `<input type="hidden" name="${name}" value="${escapeHtml(value)}">`,
    );
    const form = `<form method="post" action="${back}">${inputs.join('')}<button>Continue</button></form>`;
    return { headers: { 'content-type': 'text/html' }, body: `<link rel="icon" href="data:,">${form}` };
  }

  /** The authorization request that this code is good for. */
  redeem(form) {
    const query = this.#grants.get(form.get('code'));
    this.#grants.delete(form.get('code'));
    const challenge = query?.get('code_challenge');
    const proven = !challenge || challenge === hash('sha256', form.get('code_verifier') ?? '', 'base64url');
    return proven && query?.get('redirect_uri') === form.get('redirect_uri') ? query : undefined;
  }

  isClient({ form, headers }) {
    const basic = Buffer.from(headers.authorization?.slice(6) ?? '', 'base64').toString();
    const [id, secret] = basic
      ? basic.split(':').map(decodeURIComponent)
      : [form.get('client_id'), form.get('client_secret')];
    return id === CLIENT.client_id && secret === CLIENT.client_secret;
  }
}

/** `person` has `claims` for the ID token, `userinfo`, and `posted` for further fields of the answer. */
export class OpenIdProvider extends Provider {
  async answer(request) {
    const { url, form } = request;
    const [, base, route] = /^(.*?)\/(\.well-known\/openid-configuration|\w+)$/.exec(url.origin + url.pathname) ?? [];
    // Microsoft's shared endpoints name no one issuer.
    const issuer = base?.replace(/\/(common|organizations)\//, '/{tenantid}/');
    if (route === 'authorize') return this.authorize(url.searchParams);
    if (route === 'keys') return json({ keys: [signing.publicKey.export({ format: 'jwk' })] });
    if (route === 'userinfo') return json({ sub: this.person.claims.sub, ...this.person.userinfo });
    if (route !== 'token') return json({ issuer, ...this.endpoints(base) });
    if (!(await this.isClient(request))) return json({ error: 'invalid_client' }, 400);
    const query = this.redeem(form);
    if (!query) return json({ error: 'invalid_grant' }, 400);
    const id_token = await new SignJWT({ nonce: query.get('nonce'), ...this.person.claims })
      .setProtectedHeader({ alg: 'RS256' })
      .setIssuer(issuer.replace('{tenantid}', this.person.claims.tid))
      .setAudience(CLIENT.client_id)
      .setIssuedAt()
      .setExpirationTime('10m')
      .sign(signing.privateKey);
    return json({ access_token: 'token', token_type: 'Bearer', id_token });
  }

  endpoints(base) {
    return {
      authorization_endpoint: `${base}/authorize`,
      token_endpoint: `${base}/token`,
      jwks_uri: `${base}/keys`,
      userinfo_endpoint: `${base}/userinfo`,
    };
  }
}

export class Apple extends OpenIdProvider {
  endpoints(base) {
    return { ...super.endpoints(base), userinfo_endpoint: undefined };
  }

  authorize(query) {
    const needsPost = /name|email/.test(query.get('scope')) && query.get('response_mode') !== 'form_post';
    return needsPost ? json({ error: 'invalid_request' }, 400) : super.authorize(query);
  }

  async isClient({ url, form }) {
    const expected = {
      issuer: APPLE.team_id,
      subject: APPLE.client_id,
      audience: url.origin,
      requiredClaims: ['iat', 'exp'],
    };
    const secret = await jwtVerify(form.get('client_secret'), appleKey.publicKey, expected).catch(() => undefined);
    return secret?.protectedHeader.kid === APPLE.key_id && form.get('client_id') === APPLE.client_id;
  }
}

/** `person` has `user`, `emails`, `teams`, and `memberships` by organization, where a number is a status. */
export class GitHub extends Provider {
  #scope = '';

  answer(request) {
    const { url, headers } = request;
    if (url.pathname === '/login/oauth/authorize') return this.authorize(url.searchParams);
    if (url.pathname === '/login/oauth/access_token') {
      const fields = this.#token(request);
      return headers.accept === 'application/json' ? json(fields) : { body: String(new URLSearchParams(fields)) };
    }
    if (headers.authorization !== 'Bearer gho_token') return json({ message: 'Bad credentials' }, 401);
    const prefix = url.hostname.startsWith('api.') ? '' : '/api/v3';
    const { user, emails = [], teams = [], memberships = {} } = this.person;
    if (url.pathname === `${prefix}/user`) return json(user);
    if (url.pathname === `${prefix}/user/emails` && this.#scope.includes('user:email')) return this.#page(url, emails);
    if (!this.#scope.includes('read:org')) return json({ message: 'Not Found' }, 404);
    if (url.pathname === `${prefix}/user/teams`) return this.#page(url, teams);
    const membership = memberships[url.pathname.replace(`${prefix}/user/memberships/orgs/`, '').toLowerCase()] ?? 404;
    return typeof membership === 'number' ? json({ message: 'No' }, membership) : json(membership);
  }

  /** Its errors have status 200 too. */
  #token(request) {
    if (!this.isClient(request)) return { error: 'incorrect_client_credentials' };
    const query = this.redeem(request.form);
    if (!query) return { error: 'bad_verification_code' };
    this.#scope = query.get('scope') ?? '';
    return { access_token: 'gho_token', token_type: 'bearer', scope: this.#scope.replaceAll(' ', ',') };
  }

  #page(url, items) {
    const size = Math.min(100, Number(url.searchParams.get('per_page') ?? 30));
    const page = Number(url.searchParams.get('page') ?? 1);
    const next = `<${url.origin}${url.pathname}?per_page=${size}&page=${page + 1}>; rel="next"`;
    return json(items.slice((page - 1) * size, page * size), 200, page * size < items.length ? { link: next } : {});
  }
}

/** Serves it on loopback at `provider.url`. To a browser, localhost is another site than Grantor's 127.0.0.1. */
export function useProvider(provider, host = '127.0.0.1') {
  const listener = createServer((req, res) => provider.handle(req, res));
  beforeAll(async () => {
    await once(listener.listen(0, '127.0.0.1'), 'listening');
    provider.url = `http://${host}:${listener.address().port}`;
  });
  afterAll(() => listener.close().closeAllConnections());
  return provider;
}

/** The keys of an `apple` entry, with a key file that lasts for the tests of a file. */
export function useAppleKeys() {
  const folder = join(tmpdir(), `grantor-apple-${randomUUID()}`);
  const keys = { ...APPLE, key_file: join(folder, 'AuthKey.p8') };
  beforeAll(() => {
    mkdirSync(folder);
    writeFileSync(keys.key_file, appleKey.privateKey.export({ type: 'pkcs8', format: 'pem' }));
  });
  afterAll(() => rmSync(folder, { recursive: true }));
  return keys;
}

/** Takes the provider's answer to an authorization URL back to Grantor, as a browser would. */
export async function returnFrom(provider, agent, url) {
  const { headers, body } = provider.authorize(url.searchParams);
  if (headers.location) return agent.open(headers.location);
  const [{ action, fields }] = formsOf(body);
  return agent.open(action, { form: fields, headers: { origin: url.origin, cookie: '' } });
}

/** Signs in as `person` through the upstream `id`, and gives Grantor's last answer. */
export async function signInAt(server, provider, id, person, params) {
  provider.person = person;
  const agent = server.agent();
  const scope = 'openid profile email roles offline_access';
  const left = await agent.open(server.authorizeUrl({ upstream: id, scope, ...params }));
  if (!left.location) return left;
  provider.asked = left.location;
  return returnFrom(provider, agent, left.location);
}
