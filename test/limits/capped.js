import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { withAdminClients } from '../admin/api-caller.js';
import { environment, GRANTOR } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { baseConfig } from '../support/fixture.js';
import { ServerProcess } from '../support/process.js';

export const KIB = 1024;
export const MIB = KIB * KIB;
/** In seconds, with room for a busy machine. */
export const QUICK = 3;

/** In MiB, and 0 for a process that has ended. */
function peakOf({ pid }) {
  try {
    return Math.round((/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) / KIB);
  } catch {
    return 0;
  }
}

/** The cap is on resident size, since Node's heap flags leave out buffers and hashes, and change how `serve` starts. */
class CappedServer extends ServerProcess {
  lines = [];
  #children = new Set();
  #peak = 0;

  constructor(capMib) {
    super();
    this.capMib = capMib;
    this.watchdog = setInterval(() => this.#measure(), 20);
  }

  #measure() {
    for (const child of [this.child ?? [], ...this.#children].flat()) {
      const peak = peakOf(child);
      this.#peak = Math.max(this.#peak, peak);
      if (peak > this.capMib) child.kill('SIGKILL');
    }
  }

  /** Gives what `work` gives, if it keeps to both caps and the server then still issues tokens. */
  async within(seconds, label, work) {
    const start = performance.now();
    const outcome = Promise.resolve().then(work);
    await outcome.catch(() => {});
    const took = (performance.now() - start) / 1000;
    this.#measure();
    this.lines.push(`${took.toFixed(2).padStart(6)} s ${String(this.#peak).padStart(5)} MiB  ${label}`);
    expect(this.#peak, `MiB for ${label}`).toBeLessThanOrEqual(this.capMib);
    const result = await outcome;
    expect(took, `seconds for ${label}`).toBeLessThan(seconds);
    expect((await this.clientCredentials()).status, `a token after ${label}`).toBe(200);
    return result;
  }

  /** A command, under the same cap. */
  async run(args, { input } = {}) {
    const child = spawn(process.execPath, [GRANTOR, ...args], { cwd: this.folder, env: environment() });
    this.#children.add(child.once('exit', () => this.#children.delete(child)));
    child.stdin.on('error', () => {}).end(input);
    const [stdout, stderr, [status]] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, 'close'),
    ]);
    return { status, stdout, stderr };
  }

  write(name, content) {
    writeFileSync(join(this.folder, name), content);
    return name;
  }

  import(users) {
    return this.run(['users', 'import', this.write('users.jsonl', users.map((it) => JSON.stringify(it)).join('\n'))]);
  }

  /** The cause that the log gives for an answer. */
  async reasonOf({ headers }) {
    const line = new RegExp(`^.*${headers.get('x-request-id')}.*\n`, 'm');
    return JSON.parse((await vi.waitUntil(() => line.exec(this.output), 5000))[0]).reason;
  }

  async close() {
    for (const child of this.#children) child.kill('SIGKILL');
    await super.close();
    clearInterval(this.watchdog);
  }
}

/** A test with a server of its own. It prints the time of each step, and the highest peak of a process so far. */
export function limit(name, { mib = 200, config }, tryIt) {
  test(name, { timeout: 180_000 }, async ({ onTestFinished }) => {
    const [server, database] = [new CappedServer(mib), await createDatabase()];
    onTestFinished(async () => {
      console.log(server.lines.join('\n'));
      await server.close();
      await database.drop();
    });
    await server.configure({ database_url: database.url, ...withAdminClients(undefined, baseConfig()), ...config });
    await tryIt(await server.start());
  });
}
