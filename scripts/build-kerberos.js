// Compiles the optional package kerberos into node_modules, for the image and the long tests. Its own install script is
// never run, since that takes a binary from GitHub, and Node's headers are this machine's. It imports nothing of ours.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SOURCES = { kerberos: '7.1.0', 'node-addon-api': '8.9.2' };
const BINARY = 'build/Release/kerberos.node';
const target = fileURLToPath(new URL('../node_modules/kerberos', import.meta.url));

/** The package uses only Node-API, so the headers of any Node here will do. */
function folderWithHeaders() {
  const nodes = [process.execPath, ...process.env.PATH.split(delimiter).map((folder) => join(folder, 'node'))];
  const prefixes = nodes.filter(existsSync).map((node) => join(realpathSync(node), '../..'));
  const found = [process.env.npm_config_nodedir, ...prefixes].find(
    (it) => it && existsSync(join(it, 'include/node/node_api.h')),
  );
  if (!found)
    throw new Error("Node's headers are missing. Set npm_config_nodedir to the folder that has include/node.");
  return found;
}

if (!existsSync(join(target, BINARY))) {
  const env = { ...process.env, npm_config_nodedir: folderWithHeaders() };
  const scratch = mkdtempSync(join(tmpdir(), 'grantor-kerberos-'));
  const npm = (...args) => execFileSync('npm', [...args, '--prefix', scratch], { cwd: scratch, env, stdio: 'inherit' });
  const staged = `${target}-${process.pid}`;
  try {
    // npm has node-gyp, and lends it to scripts.
    const scripts = { build: 'node-gyp rebuild --directory node_modules/kerberos --loglevel warn' };
    writeFileSync(join(scratch, 'package.json'), JSON.stringify({ dependencies: SOURCES, scripts }));
    npm('install', '--ignore-scripts', '--no-audit', '--no-fund');
    npm('run', 'build');
    // Its dependencies serve only to build it.
    for (const part of ['package.json', 'LICENSE', 'lib', BINARY]) {
      cpSync(join(scratch, 'node_modules/kerberos', part), join(staged, part), { recursive: true });
    }
    rmSync(target, { recursive: true, force: true });
    renameSync(staged, target);
  } finally {
    for (const folder of [scratch, staged]) rmSync(folder, { recursive: true, force: true });
  }
}
