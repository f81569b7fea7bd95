// Runs before anything is installed, so it imports only Node's own modules.
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from './run.js';

export const root = fileURLToPath(new URL('..', import.meta.url));
const localBin = join(root, 'node_modules', '.bin');

/** Installs what is missing and builds. If either fails, the process ends with its output. */
export async function prepareCheckout() {
  await installCheckout();
  await step(projectNode(), [join(localBin, 'tsc')]);
}

export async function installCheckout() {
  if (!isInstalled(root)) {
    console.error('Installing dependencies...');
    // npm must not run on the Node that it is about to replace.
    const PATH = process.env.PATH.split(delimiter)
      .filter((folder) => folder !== localBin)
      .join(delimiter);
    // NODE_ENV=production would leave out the compiler.
    await step('npm', ['ci', '--include=dev', '--include=optional', '--no-audit', '--no-fund'], {
      ...process.env,
      PATH,
    });
  }
}

/** The Node of the devDependencies. Where install scripts are turned off there is none, and this one has to do. */
export function projectNode() {
  const node = join(localBin, 'node');
  return existsSync(node) ? node : process.execPath;
}

/** Whether npm's record of node_modules agrees with the lock file. File times would not survive a copy or a checkout. */
export function isInstalled(project) {
  const record = join(project, 'node_modules', '.package-lock.json');
  if (!existsSync(record)) return false;
  const packagesOf = (file) => JSON.parse(readFileSync(file, 'utf8')).packages;
  const installed = packagesOf(record);
  return Object.entries(packagesOf(join(project, 'package-lock.json'))).every(([path, { version, optional }]) => {
    if (path === '' || (optional && !installed[path])) return true;
    return installed[path]?.version === version && existsSync(join(project, path));
  });
}

async function step(file, args, env) {
  const status = await run(file, args, { cwd: root, env, quiet: true });
  if (status !== 0) process.exit(status);
}
