// Builds the Dockerfile's steps in a scratch folder, and uses the result as docs/deployment.md says to.
import assert from 'node:assert/strict';
import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PASSWORD } from '../test/support/fixture.js';
import { keytabOf } from '../test/support/kerberos-bytes.js';
import { Remote, VERIFIER } from '../test/support/remote.js';
import { root } from './checkout.js';
import { buildImage } from './dockerfile.js';
import { freePort, inScratchFolder, launch, succeed, terminate, untilReady } from './trial.js';

const APP = { client_id: 'app', redirect_uri: 'http://localhost:3000/callback' };

/** As `docker run` and `docker exec`, with `env` for `-e`. Nothing but the volume can be written to. */
function container(image, env) {
  const options = {
    ...image.user,
    cwd: image.cwd,
    // Here tini is not process 1, and has to ask for the orphans.
    env: { ...image.env, HOME: image.root, TMPDIR: image.root, TINI_SUBREAPER: '1', ...env },
  };
  return {
    exec: (command, input) => succeed(command, { ...options, input }),
    health: () => launch(image.healthcheck, options).ended,
    async run(work) {
      const server = launch([...image.entrypoint, ...image.cmd], options);
      await untilReady(server);
      assert.equal(await this.health(), 0, 'The health check failed');
      await work(server);
      await terminate(server);
      assert(!existsSync(join(image.volume, 'postgres/cluster/postmaster.pid')), 'Postgres was not shut down');
    },
  };
}

async function signIn(remote) {
  const code = await remote.code({ username: 'ada' }, { ...APP, scope: 'openid profile' });
  const form = { ...APP, grant_type: 'authorization_code', code, code_verifier: VERIFIER };
  const { body } = await remote.post('/token', form);
  await assertAccepted(remote, body.access_token);
  return body.access_token;
}

async function assertAccepted(remote, token) {
  assert.equal((await remote.userinfo(token)).body.preferred_username, 'ada');
}

/** A config with `tls`, an issuer path, and an upstream that starts only if the package kerberos loads. */
async function writeOwnConfig(folder, port) {
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=id.example.com -keyout key.pem -out cert.pem';
  await succeed(['openssl', ...request.split(' ')], { cwd: folder });
  const file = join(folder, 'grantor.yaml');
  const tls = { cert_file: 'cert.pem', key_file: 'key.pem' };
  writeFileSync(join(folder, 'http.keytab'), keytabOf({ 'HTTP/id.example.com@EXAMPLE.COM': 'key' }));
  const upstreams = [{ id: 'windows', type: 'kerberos', keytab_file: 'http.keytab' }];
  writeFileSync(file, JSON.stringify({ issuer: `https://id.example.com:${port}/id`, tls, upstreams }));
  for (const name of ['key.pem', 'cert.pem', 'http.keytab', 'grantor.yaml']) chmodSync(join(folder, name), 0o644);
  return file;
}

process.umask(0o022);
await inScratchFolder(async (scratch) => {
  const image = await buildImage(root, scratch);
  assert.equal(image.env.GRANTOR_LISTEN, `0.0.0.0:${image.port}`);
  await succeed(['chmod', '-R', 'a-w', image.root]);
  chmodSync(image.volume, 0o700);

  const port = await freePort();
  const GRANTOR_LISTEN = `127.0.0.1:${port}`;
  const remote = new Remote(`http://localhost:${image.port}`, `http://${GRANTOR_LISTEN}`);
  const plain = container(image, { GRANTOR_LISTEN });
  assert.notEqual((await plain.exec(['id', '-u'])).trim(), '0');
  await assert.rejects(plain.exec(['touch', join(dirname(image.env.GRANTOR_CONFIG), 'new')]));
  assert.equal(await plain.health(), 1, 'The health check passed with no server');

  let token;
  await plain.run(async (server) => {
    assert(server.output.includes(image.volume), 'The log does not say where the data is');
    assert(!existsSync(join(image.volume, 'postgres/lib')), "The image lacks the links of Postgres's libraries");
    await plain.exec(['grantor', 'users', 'add', 'ada', '--password-stdin'], PASSWORD);
    token = await signIn(remote);
  });
  await plain.run(() => assertAccepted(remote, token));

  const own = container(image, { GRANTOR_LISTEN, GRANTOR_CONFIG: await writeOwnConfig(scratch, port) });
  await own.run(async () => assert.match(await own.exec(['grantor', 'users', 'list']), /ada/));
});
console.log(
  "The container check passed: the Dockerfile's steps give a server that signs a user in, as a non-root user.",
);
