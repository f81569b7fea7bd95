import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { environment, GRANTOR, grantor } from './cli.js';
import { baseConfig, PASSWORD } from './fixture.js';
import { freePort } from './ports.js';
import { Remote } from './remote.js';

/** `grantor serve` as a process, with the fixture's config in a folder of its own. */
export class ServerProcess extends Remote {
  output = '';
  folder = mkdtempSync(join(tmpdir(), 'grantor test '));
  file = join(this.folder, 'grantor.yaml');

  /** Writes the config file, with these top-level keys changed. */
  async configure(changes = {}) {
    if (!this.input) {
      const listen = `127.0.0.1:${await freePort()}`;
      this.origin = `http://${listen}`;
      this.input = { ...baseConfig(), issuer: this.origin, listen };
    }
    Object.assign(this.input, changes);
    this.issuer = this.input.issuer;
    writeFileSync(this.file, JSON.stringify(this.input, null, 2));
    return this;
  }

  /** Starts the process and does not wait for it. */
  spawn(env) {
    this.child = spawn(process.execPath, [GRANTOR, 'serve'], { cwd: this.folder, env: environment(env) });
    this.exited = once(this.child, 'exit');
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream.on('data', (chunk) => {
        this.output += chunk;
      });
    }
    return this;
  }

  async ready() {
    const status = () => this.request('/readyz').then((answer) => answer.status, String);
    while ((await status()) !== 200) {
      if (this.child.exitCode !== null) throw new Error(`grantor serve ended:\n${this.output}`);
      await sleep(50);
    }
    return this;
  }

  start(env) {
    return this.spawn(env).ready();
  }

  /** Gives the exit status. */
  async stop(signal = 'SIGTERM') {
    this.child?.kill(signal);
    return (await this.exited)?.[0];
  }

  async close() {
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }

  run(args, options) {
    return grantor(args, { cwd: this.folder, ...options });
  }

  async addUser(username, ...args) {
    const added = await this.run(['users', 'add', username, '--password-stdin', '--json', ...args], {
      input: PASSWORD,
    });
    if (added.status !== 0) throw new Error(added.stderr);
    return JSON.parse(added.stdout);
  }
}
