import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readableLine } from '../../src/platform/http/readable-log.ts';
import { environment, GRANTOR } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { ServerProcess } from '../support/process.js';
import { describeWithTool, findTool } from '../support/tools.js';

const ESCAPE = '\x1b';
const IN_A_PTY = 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))';
const until = (check) => vi.waitUntil(check, { timeout: 40_000, interval: 50 });

async function configured() {
  const database = await createDatabase();
  const server = await new ServerProcess().configure({ database_url: database.url });
  onTestFinished(() => server.close().then(() => database.drop()));
  return server;
}

/** Gives all that the terminal was sent, up to a Ctrl-C after one request. */
async function watch(server, command, env) {
  const child = spawn(findTool('python3'), ['-c', IN_A_PTY, process.execPath, GRANTOR, command], {
    cwd: server.folder,
    env: environment({ TERM: 'xterm', NO_COLOR: '', ...env }),
  });
  const closed = once(child, 'close');
  let screen = '';
  child.stdout.on('data', (chunk) => {
    screen += chunk;
  });
  try {
    await until(() => screen.includes('Ctrl-C stops it'));
    await server.request('/readyz');
    await until(() => screen.includes('GET /readyz 200'));
  } finally {
    child.stdin.write('\x03');
    await closed;
  }
  expect(child.exitCode).toBe(0);
  expect(screen).toContain(`Grantor is running at ${server.issuer}`);
  expect(screen).not.toContain('"level"');
  return screen;
}

describeWithTool('python3', 'at a terminal', () => {
  test('serve prints a banner and coloured lines', { timeout: 60_000 }, async () => {
    expect(await watch(await configured(), 'serve')).toContain(`${ESCAPE}[36mINFO`);
  });

  test('the demo prints readable lines, with no colour under NO_COLOR', { timeout: 60_000 }, async () => {
    const server = await new ServerProcess().configure();
    onTestFinished(() => server.close());
    const screen = await watch(server, 'dev', { NO_COLOR: '1', GRANTOR_LISTEN: server.input.listen });
    expect(screen).toMatch(/^\d\d:\d\d:\d\d INFO {2}GET \/readyz 200 [\d.]+ ms request_id=/m);
    expect(screen).not.toContain(ESCAPE);
  });
});

test('into a pipe, serve writes only JSON', { timeout: 60_000 }, async () => {
  const server = await (await configured()).start();
  await server.stop();
  const lines = server.output.trim().split('\n');
  expect(lines.map((line) => JSON.parse(line).msg)).toContain('ready');
});

test('no text in a line can steer the terminal, or start a line of its own', () => {
  const unit = fc.constantFrom(ESCAPE, '\x9b', '\x07', '\x7f', '\r', '\n', '\u2028', '\u202e', '[', 'a', ' ');
  const isInert = (text, msg) => {
    const fields = { path: text, [text]: [text], event: text, audit: { username: text, details: { role: text } } };
    const line = readableLine(JSON.stringify({ level: 30, time: 0, msg: msg ?? text, ...fields }), false);
    expect(line).toMatch(/^[ -~]*\n$/);
  };
  fc.assert(fc.property(fc.string({ unit }), fc.constantFrom('audit', 'request', null), isInert), { seed: 17 });
});
