import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { vi } from 'vitest';
import { main } from '../../src/cli/main.ts';
import { environment } from '../support/cli.js';
import { PASSWORD } from '../support/fixture.js';

const NOTE_CALLS = `grantor() { printf '%s\\0' "$@" >> .calls; echo >> .calls; }`;

/** A working folder for the manual's commands. */
export class Folder {
  path = mkdtempSync(join(tmpdir(), 'grantor docs '));

  read(name) {
    return readFileSync(join(this.path, name), 'utf8');
  }

  write(name, content) {
    writeFileSync(join(this.path, name), content);
  }

  /**
   * Runs a block in bash, and gives its output. A process for each `grantor` would cost a second, so bash only notes
   * their arguments, and they run here afterwards. A block therefore cannot pipe to or from that command.
   */
  async run(block, { env, status = 0 } = {}) {
    this.write('.calls', '');
    let { stdout } = await promisify(execFile)('bash', ['-eo', 'pipefail', '-c', `${NOTE_CALLS}\n${block}`], {
      cwd: this.path,
      env: environment({ no_proxy: '127.0.0.1', ...env }),
    });
    for (const call of this.read('.calls').split('\0\n').slice(0, -1)) {
      const args = call.split('\0');
      const result = await this.#grantor(args);
      if (result.status !== status) {
        throw new Error(`grantor ${args.join(' ')} exited with ${result.status}:\n${result.stdout}${result.stderr}`);
      }
      stdout += result.stdout;
    }
    return stdout;
  }

  /** The command's entry point, at a terminal where the password has been typed twice. */
  async #grantor(args) {
    const streams = { stdin: new PassThrough(), stdout: new PassThrough(), stderr: new PassThrough() };
    Object.assign(streams.stdin, { isTTY: true }).write(`${PASSWORD}\r${PASSWORD}\r`);
    const [stdout, stderr] = [text(streams.stdout), text(streams.stderr)];
    const spies = Object.entries(streams).map(([name, stream]) =>
      vi.spyOn(process, name, 'get').mockReturnValue(stream),
    );
    for (const name of Object.keys(process.env)) if (name.startsWith('GRANTOR_')) vi.stubEnv(name, undefined);
    const home = process.cwd();
    process.chdir(this.path);
    try {
      await main([process.execPath, 'grantor', ...args]);
      streams.stdout.end();
      streams.stderr.end();
      return { status: process.exitCode ?? 0, stdout: await stdout, stderr: await stderr };
    } finally {
      process.exitCode = undefined;
      process.chdir(home);
      vi.unstubAllEnvs();
      for (const spy of spies) spy.mockRestore();
    }
  }

  remove() {
    rmSync(this.path, { recursive: true });
  }
}
