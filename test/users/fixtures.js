import { randomBytes, randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { addUser } from '../../src/core/users/changes.ts';
import { Hasher } from '../../src/core/users/hasher.ts';
import { Refusal } from '../../src/platform/refusal.ts';
import { openStore } from '../../src/platform/store/open.ts';
import { createDatabase } from '../support/database.js';

export const PASSWORD = 'correct horse battery';
export const RULES = { passwords: { min_length: 15 } };
export const hasher = new Hasher();

/** A database for one test file, with a config file that names it. The fields are set once the tests run. */
export function useDatabase() {
  const site = {
    add: (username, more = {}) => addUser(site.db, hasher, RULES, { username, password: PASSWORD, ...more }),
  };
  let database;
  let store;
  beforeAll(async () => {
    database = await createDatabase();
    const config = { database_url: database.url, master_key: [randomBytes(32).toString('base64url')] };
    store = await openStore(config, { purpose: 'migrate' });
    site.db = store.db;
    site.folder = mkdtempSync(join(tmpdir(), 'grantor-users-'));
    site.file = join(site.folder, 'grantor.yaml');
    writeFileSync(site.file, JSON.stringify({ issuer: 'https://id.example.com', ...config }));
  });
  afterAll(async () => {
    await store.close();
    await database.drop();
    rmSync(site.folder, { recursive: true });
  });
  return site;
}

/** The Refusal that `attempt` must end in, as a command prints it. */
export async function refusal(attempt) {
  const error = await attempt.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(Refusal);
  return error.hint ? `${error.message} ${error.hint}` : error.message;
}

/** Gives the user one browser session and one grant. */
export async function storeSignIn(db, user) {
  await db.query(
    `INSERT INTO sessions (uid, cookie_hash, user_id, user_epoch, payload, idle_seconds, expires_at, ends_at)
     VALUES ($1, $2, $3, $4, '{}', 60, $5, $5)`,
    [randomUUID(), randomBytes(32), user.id, user.epoch, new Date()],
  );
  await db.query(
    `INSERT INTO grants (id, user_id, user_epoch, client_id, audiences, scopes, id_token_claims, userinfo_claims,
       auth_time, amr, refresh_mark, created_at, expires_at)
     VALUES ($1, $2, $3, 'web', '{}', '{}', '{}', '{}', $4, '{}', '', $4, $4)`,
    [randomUUID(), user.id, user.epoch, new Date()],
  );
}

export async function countSignIns(db, user) {
  const rows = await db.query(
    'SELECT FROM sessions WHERE user_id = $1 UNION ALL SELECT FROM grants WHERE user_id = $1',
    [user.id],
  );
  return rows.length;
}
