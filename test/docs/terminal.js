import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { afterAll, beforeAll } from 'vitest';
import { environment } from '../support/cli.js';
import { PASSWORD } from '../support/fixture.js';
import { ROOT } from './markdown.js';

const DONE = '[block done]';
/** Less than a test has, so that a failure shows the output. */
const PATIENCE_MS = 55_000;

// It reads file names and runs each file, so a block's variables, aliases and jobs are there for the next.
const LOOP = `
  stty -echo
  shopt -s expand_aliases
  set -eo pipefail
  trap exit TERM
  trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT
  echo $$
  while read -r block; do . "$block"; echo '${DONE}'; done
`;

/** Bash at a terminal of util-linux's `script`, with a person who types `PASSWORD` when asked. A failed command ends it. */
export class Terminal {
  #output = '';
  #folder = mkdtempSync(join(tmpdir(), 'grantor-terminal-'));
  #child;
  #closed;
  #group;

  async open(cwd, env) {
    const quietNpm = { npm_config_offline: 'true', npm_config_audit: 'false', npm_config_update_notifier: 'false' };
    this.#child = spawn('script', ['-qfec', 'exec bash -c "$LOOP"', '/dev/null'], {
      cwd,
      env: environment({ ...quietNpm, no_proxy: '127.0.0.1', SHELL: '/bin/sh', LOOP, ...env }),
    });
    this.#closed = once(this.#child, 'close');
    this.#child.stdout.setEncoding('utf8').on('data', (chunk) => {
      this.#output += stripVTControlCharacters(chunk).replaceAll('\r', '');
      if (/Password( again)?: $/.test(this.#output)) this.#child.stdin.write(`${PASSWORD}\r`);
    });
    this.#group = Number(await this.#until('\n'));
    return this;
  }

  /** Gives what the commands printed, once they have ended or have printed `until`. */
  run(commands, until = DONE) {
    const file = join(this.#folder, 'block.sh');
    writeFileSync(file, commands);
    this.#output = '';
    this.#child.stdin.write(`${file}\n`);
    return this.#until(until);
  }

  async #until(text) {
    const printed = () => this.#output.includes(text);
    const deadline = Date.now() + PATIENCE_MS;
    while (!printed() && this.#child.stdout.readable && Date.now() < deadline) await sleep(20);
    if (!printed()) throw new Error(`The shell did not get to ${JSON.stringify(text)}:\n${this.#output}`);
    return this.#output.slice(0, this.#output.indexOf(text));
  }

  async close() {
    if (this.#child?.exitCode === null) process.kill(-this.#group, 'SIGTERM');
    await this.#closed;
    rmSync(this.#folder, { recursive: true, force: true });
  }
}

/** A folder that links to this checkout's program, so that what the commands write in it or beside it is thrown away. */
export function useClone() {
  const clone = {};
  beforeAll(() => {
    clone.parent = mkdtempSync(join(tmpdir(), 'grantor docs '));
    clone.path = join(clone.parent, 'grantor');
    mkdirSync(clone.path);
    for (const name of ['package.json', 'bin', 'scripts', 'dist'])
      symlinkSync(join(ROOT, name), join(clone.path, name));
  });
  afterAll(() => rmSync(clone.parent, { recursive: true }));
  return clone;
}
