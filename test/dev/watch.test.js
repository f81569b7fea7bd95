import { cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { root } from '../../scripts/checkout.js';
import { launch } from '../../scripts/trial.js';
import { environment } from '../support/cli.js';
import { freePort } from '../support/ports.js';
import { basic, Remote } from '../support/remote.js';
import { newFolder } from './running.js';

const PATIENT = { timeout: 60_000, interval: 200 };
const COPIED = ['config', 'migrations', 'package.json', 'package-lock.json', 'scripts', 'src'];

test('npm run dev serves each change to src/, outlives a mistake, and keeps its data', {
  timeout: 240_000,
}, async () => {
  const cwd = newFolder();
  for (const name of COPIED) cpSync(join(root, name), join(cwd, name), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'));
  const listen = `127.0.0.1:${await freePort()}`;
  const dev = launch(['npm', 'run', 'dev'], { cwd, env: environment({ GRANTOR_LISTEN: listen }) });
  const stop = () => {
    dev.child.kill('SIGTERM');
    return dev.ended;
  };
  onTestFinished(async () => {
    await stop();
    rmSync(cwd, { recursive: true, force: true });
  });

  const remote = new Remote(`http://${listen}`);
  const printed = (text) => vi.waitFor(() => expect(dev.output).toContain(text), PATIENT);
  const file = join(cwd, 'src/tools/dev/demo-app.ts');
  const original = readFileSync(file, 'utf8');
  /** As many editors do it: another file takes the place of the first. */
  const save = (text) => {
    writeFileSync(join(cwd, 'saving'), text);
    renameSync(join(cwd, 'saving'), file);
  };
  const serves = async (title) => {
    dev.output = '';
    save(original.replace('The demo is running', title));
    await printed('Ctrl-C');
    expect(await (await fetch(remote.issuer)).text()).toContain(title);
  };
  const postgresRuns = () =>
    readdirSync(join(cwd, '.grantor-dev'), { recursive: true }).some((name) => name.endsWith('postmaster.pid'));

  await printed('Ctrl-C');
  const asJob = { authorization: basic('job', 'demo-job-secret') };
  const { access_token: token } = (await remote.post('/token', { grant_type: 'client_credentials' }, asJob)).body;

  await serves('First change');
  save('not TypeScript');
  await printed('Waiting for a change');
  expect(dev.output).toContain('demo-app.ts');
  await serves('Second change');
  expect((await remote.post('/introspect', { token }, asJob)).body.active).toBe(true);
  expect(existsSync(join(cwd, 'dist'))).toBe(false);

  expect(postgresRuns()).toBe(true);
  expect(await stop()).toBe(0);
  expect(postgresRuns()).toBe(false);
});
