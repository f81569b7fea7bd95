import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Somebody else's server, in the foreground, with a folder of its own. */
export class Daemon {
  output = '';

  constructor() {
    this.folder = mkdtempSync(join(tmpdir(), 'grantor-daemon-'));
    // Started by root, a web server reads its files as another user.
    chmodSync(this.folder, 0o755);
  }

  /** Gives the file's path. */
  write(name, content) {
    const file = join(this.folder, name);
    writeFileSync(file, content);
    chmodSync(file, 0o644);
    return file;
  }

  async start(program, args, port, host = '127.0.0.1') {
    // In a group of its own, since Apache signals its whole group when it stops.
    this.child = spawn(program, args, { stdio: ['ignore', 'ignore', 'pipe'], detached: true, env: this.env });
    this.exited = once(this.child, 'exit');
    this.child.stderr.on('data', (chunk) => {
      this.output += chunk;
    });
    while (!(await isListening(port, host))) {
      if (this.child.exitCode !== null || this.child.signalCode) throw new Error(`${program} ended:\n${this.output}`);
      await sleep(20);
    }
  }

  async stop() {
    this.child?.kill();
    await this.exited;
    rmSync(this.folder, { recursive: true, force: true });
  }
}

function isListening(port, host) {
  const socket = connect(port, host);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}
