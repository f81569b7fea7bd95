// Keycloak from Maven Central, built and started in production mode.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Hasher } from '../../dist/core/users/hasher.js';
import { findTool } from '../../scripts/tools.js';
import { freePort, succeed } from '../../scripts/trial.js';
import { ASSERTION_TTL, CLIENT_JWKS } from '../assertions.js';
import { API, CALLBACK, CLIENT, KEY_CLIENT, SCOPE, TOKEN_TTL, USER } from '../fixture.js';
import { dialectAt, start } from '../start.js';
import { withParts } from './parts.js';
import { POOL_SIZE, startPostgres } from './postgres.js';

const VERSION = '26.4.0';
const { PATH, JAVA_HOME } = process.env;
const JAVA = JAVA_HOME ? join(JAVA_HOME, 'bin', 'java') : 'java';
const NOTES = {
  introspection: 'Less: may answer from its caches',
  refresh: 'More: the refresh token is a JWT too, with an HMAC',
  code: 'Less: keeps codes in memory',
  assertion: 'Less: keeps used assertions in memory',
  password: 'More: makes a session. Less: no lockout and no audit event',
  start: 'Postgres was already running',
};

const mapper = (protocolMapper, config) => ({
  name: protocolMapper,
  protocol: 'openid-connect',
  protocolMapper,
  config: { 'access.token.claim': 'true', 'introspection.token.claim': 'true', ...config },
});
const CLIENT_DEFAULTS = { serviceAccountsEnabled: true, fullScopeAllowed: false, defaultClientScopes: [SCOPE] };

/** With one scope in place of the built-in ones, whose mappers would fill the tokens with more than Grantor's hold. */
const REALM = {
  realm: 'bench',
  enabled: true,
  accessTokenLifespan: TOKEN_TTL,
  revokeRefreshToken: true,
  refreshTokenMaxReuse: 0,
  clientScopes: [
    {
      name: SCOPE,
      protocol: 'openid-connect',
      protocolMappers: [mapper('oidc-sub-mapper'), mapper('oidc-audience-mapper', { 'included.custom.audience': API })],
    },
  ],
  clients: [
    {
      ...CLIENT_DEFAULTS,
      clientId: CLIENT.id,
      secret: CLIENT.secret,
      redirectUris: [CALLBACK],
      directAccessGrantsEnabled: true,
    },
    {
      ...CLIENT_DEFAULTS,
      clientId: KEY_CLIENT,
      clientAuthenticatorType: 'client-jwt',
      attributes: {
        'use.jwks.string': 'true',
        'jwks.string': JSON.stringify(CLIENT_JWKS),
        'token.endpoint.auth.signing.max.exp': String(ASSERTION_TTL),
      },
    },
  ],
  users: [
    {
      username: USER.name,
      enabled: true,
      email: 'reader@example.com',
      firstName: 'A',
      lastName: 'Reader',
      credentials: [{ type: 'password', value: USER.password }],
    },
  ],
};

/** Read from a hash that Grantor makes, so that the two cannot drift apart. */
async function argon2Options() {
  const [, memory, iterations, parallelism] = /m=(\d+),t=(\d+),p=(\d+)/.exec(await new Hasher().hash(USER.password));
  const cost = Object.entries({ type: 'id', memory, iterations, parallelism });
  return cost.map(([name, value]) => `--spi-password-hashing--argon2--${name}=${value}`);
}

async function unpack(cwd) {
  const artifact = `-Dartifact=org.keycloak:keycloak-quarkus-dist:${VERSION}:tar.gz`;
  await succeed([findTool('mvn'), '--quiet', 'dependency:copy', artifact, `-DoutputDirectory=${cwd}`], { cwd });
  await succeed(['tar', 'xzf', `keycloak-quarkus-dist-${VERSION}.tar.gz`], { cwd });
  return join(cwd, `keycloak-${VERSION}`);
}

/** `kc.sh` stays as Java's parent and passes no signal on. So it is only asked for its arguments, and Java is run directly. */
async function startJava(command, readyUrl, options) {
  const [recorder, recorded] = [join(options.cwd, 'record.sh'), join(options.cwd, 'arguments')];
  writeFileSync(recorder, `#!/bin/sh\nprintf '%s\\n' "$@" > arguments\n`, { mode: 0o755 });
  await succeed(command, { ...options, env: { ...options.env, JAVA: recorder } });
  return start([JAVA, ...readFileSync(recorded, 'utf8').trimEnd().split('\n')], readyUrl, options);
}

export function startKeycloak(folder) {
  return withParts(async (keep) => {
    const cwd = join(folder, 'keycloak');
    mkdirSync(cwd);
    const home = await unpack(cwd);
    const script = join(home, 'bin', 'kc.sh');
    // The heap may grow as in a container of 2 GB, where the script's own limit is 512 MB.
    const env = { PATH, JAVA_HOME, JAVA_OPTS_KC_HEAP: '-Xms64m -Xmx1400m' };
    const options = { cwd, env, log: join(cwd, 'keycloak.log') };
    // Setting up is not measured, and is over sooner without the optimising compiler.
    const setUp = { ...options, env: { ...env, JAVA_OPTS_APPEND: '-XX:TieredStopAtLevel=1' } };
    await succeed([script, 'build', '--db=postgres'], setUp);
    mkdirSync(join(home, 'data', 'import'), { recursive: true });
    writeFileSync(join(home, 'data', 'import', 'bench-realm.json'), JSON.stringify(REALM));

    const db = keep(await startPostgres(join(cwd, 'data')));
    const port = await freePort();
    const url = `http://127.0.0.1:${port}`;
    const issuer = `${url}/realms/${REALM.realm}`;
    const command = [
      script,
      'start',
      '--optimized',
      // No cluster is looked for. Health and metrics are off, so there is no management port either.
      '--cache=local',
      '--http-enabled=true',
      '--http-host=127.0.0.1',
      `--http-port=${port}`,
      `--hostname=${url}`,
      `--db-url=jdbc:postgresql://127.0.0.1:${db.port}/postgres?sslmode=disable`,
      `--db-username=${db.user}`,
      `--db-password=${db.password}`,
      // Its guide wants the three alike, so that connections and their prepared statements last.
      ...['initial', 'min', 'max'].map((size) => `--db-pool-${size}-size=${POOL_SIZE}`),
      ...(await argon2Options()),
    ];
    await keep(await startJava([...command, '--import-realm'], issuer, setUp)).stop();
    const endpoints = `${issuer}/protocol/openid-connect`;
    const java = await succeed([JAVA, '-version']);
    return {
      ...dialectAt(url),
      ...keep(await startJava(command, issuer, options)),
      version: `${VERSION} on Java ${/"(.*?)"/.exec(java)?.[1]}`,
      isJvm: true,
      postgresPid: db.pid,
      token: `${endpoints}/token`,
      authorize: `${endpoints}/auth`,
      introspect: `${endpoints}/token/introspect`,
      assertionAudience: issuer,
      api: {},
      notes: NOTES,
    };
  });
}
