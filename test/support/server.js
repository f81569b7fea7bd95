import { pino } from 'pino';
import { afterAll, afterEach, beforeAll, vi } from 'vitest';
import { addUser } from '../../src/core/users/changes.ts';
import { Hasher } from '../../src/core/users/hasher.ts';
import { addRoles } from '../../src/core/users/roles.ts';
import { Database } from '../../src/platform/store/database.ts';
import { parseConfig } from '../../src/server/config.ts';
import { Server } from '../../src/server/server.ts';
import { createDatabase } from './database.js';
import { baseConfig, PASSWORD } from './fixture.js';
import { freePort } from './ports.js';
import { Remote } from './remote.js';

/** A real server in this process, on a database of its own, with its log and its tables in reach. */
export class TestServer extends Remote {
  log = [];
  hasher = new Hasher();
  #users = 0;

  /** `changes` replaces top-level keys of the fixture. It may be a function of the listener's origin and the fixture. */
  async start(changes = {}) {
    const port = await freePort();
    const origin = `http://127.0.0.1:${port}`;
    const base = { ...baseConfig(), issuer: origin, listen: `127.0.0.1:${port}` };
    this.input = { ...base, ...(typeof changes === 'function' ? changes(origin, base) : changes) };
    if (!this.input.database_url) {
      this.database = await createDatabase();
      this.input.database_url = this.database.url;
    }
    this.origin = origin;
    this.db = new Database(this.input.database_url);
    await this.restart();
    await addRoles(this.db, ['viewer', 'staff']);
    await addRoles(this.db, ['editor'], ['viewer']);
    return this;
  }

  /** Starts again on the same database and port, with these top-level keys changed. */
  async restart(changes = {}) {
    await this.server?.stop();
    Object.assign(this.input, changes);
    this.config = await parseConfig(this.input);
    this.issuer = this.config.issuer;
    const logger = pino({}, { write: (line) => this.log.push(JSON.parse(line)) });
    this.server = new Server(this.config, { logger });
    await this.server.start();
  }

  async stop() {
    await this.server?.stop();
    await this.db?.close();
    await this.database?.drop();
  }

  /** A new user with the password `PASSWORD`, so that tests do not share one. */
  addUser(details = {}) {
    const username = `user${++this.#users}`;
    const user = { username, email: `${username}@example.com`, password: PASSWORD, ...details };
    return addUser(this.db, this.hasher, this.config, user);
  }

  /** The log line of an answer. Its `reason` is the cause that the caller was not told. */
  logOf(response) {
    const id = response.headers.get('x-request-id');
    return vi.waitUntil(() => this.log.find((line) => line.request_id === id), { interval: 5 });
  }

  async reasonOf(response) {
    return (await this.logOf(response)).reason;
  }
}

/** One server for the tests of a file or a `describe`. */
export function useServer(changes) {
  const server = new TestServer();
  beforeAll(() => server.start(changes));
  afterEach(() => void vi.useRealTimers());
  afterAll(() => server.stop());
  return server;
}

const UNITS = { seconds: 1, minutes: 60, hours: 3600, days: 86_400 };

/** Moves this process's clock on, until the test ends. */
export function travel(amount, unit) {
  vi.setSystemTime(Date.now() + amount * UNITS[unit] * 1000);
}
