// Ory Hydra in production mode, with a login and consent app.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, succeed } from '../../scripts/trial.js';
import { CLIENT_JWKS } from '../assertions.js';
import { API, CALLBACK, CLIENT, KEY_CLIENT, SCOPE, TOKEN_TTL } from '../fixture.js';
import { call } from '../http.js';
import { dialectAt, start, startOther } from '../start.js';
import { withParts } from './parts.js';
import { POOL_SIZE, startPostgres } from './postgres.js';

/** A client of Hydra's has one way to authenticate. */
const POST_CLIENT = { ...CLIENT, id: 'posting-job' };
const NOTES = {
  credentials: 'More: stores each token',
  introspection: 'Less: does not authenticate the caller',
  refresh: 'More: stores each access token. Less: has no user to check',
  code: 'More: four more redirects, through a login app, whose time is counted. Less: has no user to check',
  start: 'Postgres was already running. Without its login app',
};

async function addKeysAndClients(admin) {
  // The keys that Hydra would make have 4096 bits.
  for (const set of ['hydra.openid.id-token', 'hydra.jwt.access-token']) {
    const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });
    await call('PUT', `${admin}/admin/keys/${set}`, {
      keys: [{ ...key, kid: randomUUID(), alg: 'RS256', use: 'sig' }],
    });
  }
  const clients = [
    {
      client_id: CLIENT.id,
      client_secret: CLIENT.secret,
      grant_types: ['client_credentials', 'authorization_code', 'refresh_token'],
      redirect_uris: [CALLBACK],
      scope: `openid offline_access ${SCOPE}`,
      skip_consent: true,
    },
    { client_id: POST_CLIENT.id, client_secret: POST_CLIENT.secret, token_endpoint_auth_method: 'client_secret_post' },
    { client_id: KEY_CLIENT, jwks: CLIENT_JWKS, token_endpoint_auth_method: 'private_key_jwt' },
  ];
  const common = { grant_types: ['client_credentials'], scope: SCOPE, audience: [API] };
  for (const client of clients) await call('POST', `${admin}/admin/clients`, { ...common, ...client });
}

export function startHydra(folder, binary) {
  return withParts(async (keep) => {
    const cwd = join(folder, 'hydra');
    mkdirSync(cwd);
    const db = keep(await startPostgres(join(cwd, 'data')));
    const [port, adminPort] = [await freePort(), await freePort()];
    const [url, admin] = [`http://127.0.0.1:${port}`, `http://127.0.0.1:${adminPort}`];
    const app = keep(await startOther(cwd, 'hydra-login', admin));
    const pool = `max_conns=${POOL_SIZE}&max_idle_conns=${POOL_SIZE}`;
    const config = {
      dsn: `postgres://${db.user}@/postgres?host=${db.socket}&port=${db.port}&sslmode=disable&${pool}`,
      serve: { public: { host: '127.0.0.1', port }, admin: { host: '127.0.0.1', port: adminPort } },
      // Production mode wants an https issuer. As behind a proxy, the requests themselves are plain.
      urls: {
        self: { issuer: `https://127.0.0.1:${port}`, public: url, admin },
        login: `${app.url}/login`,
        consent: `${app.url}/consent`,
      },
      secrets: { system: [randomUUID()] },
      log: { level: 'warn' },
      strategies: { access_token: 'jwt' },
      ttl: { access_token: `${TOKEN_TTL}s`, id_token: `${TOKEN_TTL}s` },
      // The least that it allows, where the default is 25,000. Grantor checks a secret with one SHA-256.
      oauth2: { hashers: { algorithm: 'pbkdf2', pbkdf2: { iterations: 1 } } },
      sqa: { opt_out: true },
    };
    const file = join(cwd, 'hydra.json');
    writeFileSync(file, JSON.stringify(config));
    // Any variable could override a setting. A higher GOGC trades a little memory for less collecting.
    const options = { cwd, env: { HOME: cwd, GOGC: '400' }, log: join(cwd, 'hydra.log') };
    await succeed([binary, 'migrate', 'sql', 'up', '--yes', '--read-from-env', '--config', file], options);
    const serve = async () =>
      keep(await start([binary, 'serve', 'all', '--sqa-opt-out', '--config', file], `${admin}/health/ready`, options));
    const first = await serve();
    await addKeysAndClients(admin);
    await first.stop();
    return {
      ...dialectAt(url),
      ...(await serve()),
      version: /Version:\s*(\S+)/.exec(await succeed([binary, 'version'], options))?.[1],
      postgresPid: db.pid,
      appPid: app.pid,
      token: `${url}/oauth2/token`,
      authorize: `${url}/oauth2/auth`,
      introspect: `${admin}/admin/oauth2/introspect`,
      assertionAudience: `${url}/oauth2/token`,
      api: { audience: API },
      // Without offline_access it gives no refresh token.
      userScope: `openid offline_access ${SCOPE}`,
      postClient: POST_CLIENT,
      notes: NOTES,
    };
  });
}
