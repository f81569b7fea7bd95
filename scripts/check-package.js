// Installs the working tree outside the checkout, from a tarball and from a git URL, and uses it on the machine's Node.
// The guard's own package is installed beside it, and both guards verify a token of the installed server.
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PASSWORD } from '../test/support/fixture.js';
import { basic, Remote, VERIFIER } from '../test/support/remote.js';
import { root } from './checkout.js';
import { freePort, inScratchFolder, launch, outsideEnvironment, succeed, terminate, untilReady } from './trial.js';

const { version, devDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const sample = (name) => readFileSync(join(root, 'test/package', name), 'utf8');

/** A repository of the working tree, less what git ignores, so that no earlier build can stand in for `prepare`. */
async function snapshot(folder) {
  const listed = await succeed(['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: root });
  for (const file of listed.split('\0')) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(folder, file));
  }
  const git = ['git', '-c', 'user.name=check', '-c', 'user.email=check@example.com', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Snapshot']]) {
    await succeed([...git, ...args], { cwd: folder });
  }
}

async function install(cwd, source) {
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ private: true, type: 'module' }));
  const types = `@types/node@${devDependencies['@types/node']}`;
  await succeed(['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', source, types], { cwd });
  assert(!existsSync(join(cwd, 'node_modules/.bin/node')), "The package replaced its user's Node");
}

/** Compiles a user's program against the installed types, and gives its output. */
async function runTypeScript(cwd, name, source, args = []) {
  writeFileSync(join(cwd, `${name}.ts`), source);
  const strict = '--strict --skipLibCheck false --module nodenext --target es2023 --types node';
  await succeed([join(root, 'node_modules/.bin/tsc'), ...strict.split(' '), `${name}.ts`], { cwd });
  return succeed(['node', `${name}.js`, ...args], { cwd, timeout: 60_000 });
}

async function useGuard(cwd, name, token) {
  const { iss, aud, client_id } = JSON.parse(Buffer.from(token.split('.')[1], 'base64url'));
  const source = sample('guard-consumer.ts').replace("'grantor/guard'", `'${name}'`);
  assert.equal((await runTypeScript(cwd, 'api', source, [iss, aud, token])).trim(), `verified ${client_id}`);
}

async function installGuard(cwd, tarball) {
  await install(cwd, tarball);
  const installed = readdirSync(join(cwd, 'node_modules')).filter((name) => !name.startsWith('.'));
  // The first and the last are Node's types, which the check itself asked for.
  assert.deepEqual(installed.sort(), ['@types', 'grantor-guard', 'jose', 'undici-types']);
  const files = readdirSync(join(cwd, 'node_modules/grantor-guard'));
  assert.deepEqual(files.sort(), ['LICENSE', 'README.md', 'dist', 'package.json']);
}

async function useCommands(cwd, guardProject) {
  const grantor = join(cwd, 'node_modules/.bin/grantor');
  const listen = `127.0.0.1:${await freePort()}`;
  const remote = new Remote(`http://${listen}`);
  const options = { cwd, env: { ...outsideEnvironment(), GRANTOR_LISTEN: listen, GRANTOR_ISSUER: remote.issuer } };

  await succeed([grantor, 'init'], options);
  const file = join(cwd, 'grantor.yaml');
  const config = createRequire(join(root, 'package.json'))('yaml').parse(readFileSync(file, 'utf8'));
  const [web, job, api] = config.clients;
  web.grant_types = ['authorization_code', 'password'];
  writeFileSync(file, JSON.stringify(config));
  await succeed([grantor, 'users', 'add', 'ada', '--password-stdin'], { ...options, input: PASSWORD });

  const server = launch([grantor, 'serve'], options);
  await untilReady(server);
  const post = (client, route, form) =>
    remote.post(route, form, { authorization: basic(client.client_id, client.client_secret) });
  const [redirect_uri] = web.redirect_uris;
  const code = await remote.code({ username: 'ada' }, { redirect_uri });
  for (const [client, form] of [
    [web, { grant_type: 'authorization_code', code, redirect_uri, code_verifier: VERIFIER }],
    [web, { grant_type: 'password', username: 'ada', password: PASSWORD }],
    [job, { grant_type: 'client_credentials' }],
  ]) {
    const { status, body } = await post(client, '/token', form);
    assert.equal(status, 200, `${form.grant_type}: ${JSON.stringify(body)}`);
    assert.equal((await post(api, '/introspect', { token: body.access_token })).body.active, true);
    await useGuard(cwd, 'grantor/guard', body.access_token);
    await useGuard(guardProject, 'grantor-guard', body.access_token);
  }
  await terminate(server);
}

async function useLibrary(cwd) {
  assert.match(await runTypeScript(cwd, 'consumer', sample('consumer.ts')), /^stopped$/m);
}

await inScratchFolder(async (scratch) => {
  const repository = join(scratch, 'repository');
  await snapshot(repository);
  symlinkSync(join(root, 'node_modules'), join(repository, 'node_modules'));
  // The guard first, so that it cannot lean on the server's build.
  for (const folder of [join(repository, 'packages/guard'), repository]) {
    await succeed(['npm', 'pack', folder], { cwd: scratch });
  }
  const guardProject = join(scratch, 'guard');
  await installGuard(guardProject, join(scratch, `grantor-guard-${version}.tgz`));

  const sources = { tarball: join(scratch, `grantor-${version}.tgz`), git: `git+file://${repository}` };
  for (const [name, source] of Object.entries(sources)) {
    const project = join(scratch, name);
    await install(project, source);
    await useCommands(project, guardProject);
    await useLibrary(project);
  }
});
const node = (await succeed(['node', '--version'])).trim();
console.log(
  `The package check passed on Node ${node}: installed from npm pack and from a git URL, and the guard alone.`,
);
