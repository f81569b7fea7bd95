import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'grantor-restart-'));
afterAll(() => rmSync(folder, { recursive: true }));
writeFileSync(join(folder, 'secret'), 'from a descriptor');
writeFileSync(
  join(folder, 'main.mjs'),
  `import { readFileSync } from 'node:fs';
   import { restartWithSmallHeap } from '${new URL('../../dist/cli/heap.js', import.meta.url)}';
   restartWithSmallHeap();
   const [, , file] = process.argv;
   const { pid, execArgv } = process;
   console.log(JSON.stringify({ pid, execArgv, read: file && readFileSync(file, 'utf8') }));`,
);

function run(line) {
  const env = { PATH: process.env.PATH, NODE: process.execPath };
  const [shell, seen] = execFileSync('sh', ['-c', `echo $$; ${line}`], { cwd: folder, env, encoding: 'utf8' }).split(
    '\n',
  );
  return { shell: Number(shell), ...JSON.parse(seen) };
}

const onLinux = test.runIf(process.platform === 'linux');

onLinux('the process restarts once, under its own id', () => {
  const { shell, pid, execArgv } = run('exec "$NODE" main.mjs');
  expect(pid).toBe(shell);
  expect(execArgv).toContain('--max-semi-space-size=4');
});

onLinux("the operator's own settings stand", () => {
  expect(run('"$NODE" --no-deprecation main.mjs').execArgv).toEqual(['--no-deprecation']);
  expect(run('NODE_OPTIONS=--no-deprecation "$NODE" main.mjs').execArgv).toEqual([]);
});

onLinux.each([3, 9])('a file on descriptor %i can still be read', (descriptor) => {
  expect(run(`"$NODE" main.mjs /dev/fd/${descriptor} ${descriptor}<secret`).read).toBe('from a descriptor');
});
