import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { vi } from 'vitest';
import { freePort } from './ports.js';
import { findTool } from './tools.js';

/**
 * A Redis on loopback with a password and no persistence, for a test to mistreat. After `kill`, `start` brings it back
 * empty on the same port. `settings` are further arguments of the server, and `sentinel` is the lines of a Sentinel's file.
 * A `password` of '' is none.
 */
export async function startRedis(
  settings = [],
  { tool = 'redis-server', password = randomBytes(16).toString('hex'), sentinel } = {},
) {
  const folder = mkdtempSync(join(tmpdir(), 'grantor-test-redis-'));
  const port = await freePort();
  const url = `redis://:${password}@127.0.0.1:${port}`;
  const args = ['--bind', '127.0.0.1', '--port', port, '--requirepass', password, '--save', '', '--dir', folder];
  if (sentinel) {
    args.unshift(join(folder, 'sentinel.conf'), '--sentinel');
    args.splice(args.indexOf('--save'), 2);
    writeFileSync(args[0], sentinel.join('\n'));
  }
  let child;
  const isRunning = () => child?.exitCode === null && child.signalCode === null;
  const killNow = () => child?.kill('SIGKILL');
  process.once('exit', killNow);

  function start() {
    if (isRunning()) return;
    child = spawn(findTool(tool), [...args, ...settings].map(String));
    return new Promise((resolve, reject) => {
      let output = '';
      for (const stream of [child.stdout, child.stderr]) {
        stream.on('data', (chunk) => {
          output += chunk;
          if (/ready to accept connections|Sentinel ID is/i.test(output)) resolve();
        });
      }
      child.once('error', reject).once('close', () => reject(new Error(`Redis did not start:\n${output}`)));
    });
  }

  async function kill() {
    if (!isRunning()) return;
    killNow();
    await once(child, 'exit');
  }

  /** Lends a plain client. */
  async function use(work) {
    const client = new Redis(url, { retryStrategy: null });
    try {
      return await work(client);
    } finally {
      client.disconnect();
    }
  }

  async function close() {
    await kill();
    process.off('exit', killNow);
    rmSync(folder, { recursive: true, force: true });
  }

  await start();
  /** A signal takes effect later, and on a busy machine the server could answer meanwhile. */
  async function freeze() {
    const state = () => execFileSync('ps', ['-o', 'state=', '-p', String(child.pid)], { encoding: 'utf8' });
    do child.kill('SIGSTOP');
    while (!/[TZ]/.test(state()));
  }
  const thaw = () => child.kill('SIGCONT');
  return {
    url,
    port,
    password,
    start,
    kill,
    freeze,
    thaw,
    use,
    flush: () => use((client) => client.flushall()),
    close,
  };
}

const PATIENTLY = { timeout: 30_000, interval: 50 };
export const hostsOf = (servers) => servers.map(({ port }) => `127.0.0.1:${port}`).join(',');

/** Watches `primary` under the name `main`. */
export function startSentinel(primary, { quorum = 1, settings, lines = [], ...options } = {}) {
  const sentinel = [
    `sentinel monitor main 127.0.0.1 ${primary.port} ${quorum}`,
    `sentinel auth-pass main ${primary.password}`,
    ...lines,
  ];
  return startRedis(settings, { ...options, sentinel });
}

/** Primaries that share the slots evenly, and one password. `settings` gives each node's further arguments. */
export async function startCluster(size, { settings = () => [], ...options } = {}) {
  const password = randomBytes(16).toString('hex');
  const nodes = [];
  for (let at = 0; at < size; at++) {
    const bus = await freePort();
    const cluster = ['--cluster-enabled', 'yes', '--cluster-port', bus, '--masterauth', password];
    const node = { ...(await startRedis([...cluster, ...(await settings())], { ...options, password })), bus };
    const edge = (index) => Math.floor((16_384 * index) / size);
    nodes.push(node);
    await node.use(async (client) => {
      await client.cluster('SET-CONFIG-EPOCH', at + 1);
      await client.cluster('ADDSLOTSRANGE', edge(at), edge(at + 1) - 1);
      for (const other of nodes.slice(0, at)) await client.cluster('MEET', '127.0.0.1', other.port, other.bus);
    });
  }
  for (const node of nodes) {
    await vi.waitUntil(async () => /state:ok/.test(await node.use((client) => client.cluster('INFO'))), PATIENTLY);
  }
  const url = `redis+cluster://:${password}@${hostsOf(nodes)}`;
  return { nodes, password, url, close: () => Promise.all(nodes.map((node) => node.close())) };
}
