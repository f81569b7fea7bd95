// The demo of `npm start`, run from src/ and restarted when a file there changes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, watch } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { installCheckout, projectNode, root } from './checkout.js';

/** For the rest of a change to several files. */
const SETTLE_MS = 200;
const EDITOR_FILE = /^[.#]|~$/;

/** Not `node --watch`: on Linux that watches each file, and loses one that an editor saves by replacing it. */
function watchSource(onChange) {
  const source = join(root, 'src');
  const below = readdirSync(source, { recursive: true, withFileTypes: true }).filter((entry) => entry.isDirectory());
  return [source, ...below.map(({ parentPath, name }) => join(parentPath, name))].map((folder) =>
    watch(folder, (_event, name) => EDITOR_FILE.test(name) || onChange()),
  );
}

await installCheckout();
if (projectNode() === process.execPath && !process.features.typescript) {
  console.error('This needs a Node that runs TypeScript, such as Node 24. Use that, or `npm start`.');
  process.exit(1);
}

let stopping = false;
let endRun;
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => {
    stopping = true;
    endRun();
  });
}

const command = [join(root, 'scripts', 'from-source.js'), 'dev', ...process.argv.slice(2)];
while (!stopping) {
  const runIsOver = new Promise((resolve) => (endRun = resolve));
  const watchers = watchSource(endRun);
  const demo = spawn(projectNode(), command, { stdio: 'inherit', env: { GRANTOR_DEBUG: '1', ...process.env } });
  const closed = once(demo, 'close').then(([status]) => status && console.error('Waiting for a change to src/.'));
  await runIsOver;
  for (const watcher of watchers) watcher.close();
  if (!stopping) console.error('Restarting...');
  // The next run starts only once this one has let go of the port and the database.
  demo.kill('SIGTERM');
  await Promise.all([closed, sleep(SETTLE_MS)]);
}
