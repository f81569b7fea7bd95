// Fills a server's database by SQL, since a million logins would take hours.

import { newRefreshToken } from '../dist/core/tokens/refresh-tokens.js';
import { Database } from '../dist/platform/store/database.js';
import { DataFolder, PORT, socketFolder } from '../dist/platform/store/embedded/folder.js';
import { openStore } from '../dist/platform/store/open.js';
import { digest } from '../dist/platform/store/sealing.js';
import { loadConfig } from '../dist/server/config.js';
import { API, CLIENT, SCOPE, STORED_CLIENT } from './fixture.js';
import { ask } from './wrk.js';

const TIMEOUT_MS = 600_000;

/** Its own pool, since the store's gives a statement 4 seconds. */
export async function withDatabase({ configFile }, work) {
  const { config } = await loadConfig(configFile);
  const store = await openStore(config, { purpose: 'command' });
  const [{ user }] = await store.db.query('SELECT current_user AS user');
  const socket = socketFolder(new DataFolder(config.data_dir));
  const db = new Database({ host: socket.path, port: PORT, user, database: 'postgres' }, { timeoutMs: TIMEOUT_MS });
  try {
    return await work(db);
  } finally {
    await db.close();
    socket.close();
    await store.close();
  }
}

/** 32 hex digits for the row numbered `n`: spread as random ids are, but in order, which fills an index much faster. */
const idOf = (kind, count) =>
  `(lpad(to_hex(n * ${Math.floor(2 ** 32 / (count + 1))}::bigint), 8, '0') || left(md5('${kind}' || n), 24))`;

/** Each user has a role, a grant and a refresh token. */
export function populate(server, count) {
  const numbers = `generate_series(1, ${count}) n`;
  const [user, grant] = [`${idOf('user', count)}::uuid::text`, `${idOf('grant', count)}::uuid`];
  const [name, email] = ["'user' || lpad(n::text, 8, '0')", "lpad(n::text, 8, '0') || '@example.com'"];
  // Without triggers, so the foreign keys are not checked and the sign-in names are added here.
  const fill = `
    SET LOCAL session_replication_role = replica;
    INSERT INTO roles (name, expanded) VALUES ('member', '{member}');
    INSERT INTO users (id, username, username_key, email, email_key, password_hash, created_at, updated_at)
    SELECT ${user}, ${name}, ${name}, ${email}, ${email}, (SELECT password_hash FROM users LIMIT 1), now(), now()
    FROM ${numbers};
    INSERT INTO sign_in_names (key, user_id) SELECT unnest(ARRAY[${name}, ${email}]), ${user} FROM ${numbers};
    INSERT INTO user_roles (user_id, role) SELECT ${user}, 'member' FROM ${numbers};
    INSERT INTO grants (id, user_id, user_epoch, client_id, audiences, scopes, id_token_claims, userinfo_claims,
                        auth_time, amr, refresh_mark, created_at, expires_at)
    SELECT ${grant}, ${user}, 0, '${CLIENT.id}', '{${API}}', '{${SCOPE}}', '{}', '{}',
           now(), '{pwd}', sha256(n::text::bytea), now(), now() + interval '30 days' FROM ${numbers};
    INSERT INTO refresh_tokens (hash, grant_id, created_at, expires_at)
    SELECT decode(repeat(${idOf('token', count)}, 2), 'hex'), ${grant}, now(), now() + interval '30 days' FROM ${numbers}`;
  return withDatabase(server, async (db) => {
    await db.query(fill);
    // As a database that grew over time would be. Otherwise Postgres would do this during the measurement.
    await db.query('VACUUM ANALYZE');
    await db.query('CHECKPOINT');
  });
}

/** Clients as the admin API stores them. */
export function storeClients(server, count) {
  const entry = {
    client_secret: [`sha256:${digest(STORED_CLIENT.secret).toString('hex')}`],
    grant_types: ['client_credentials'],
    apis: [API],
  };
  return withDatabase(server, async (db) => {
    await db.query(
      `INSERT INTO stored_clients (client_id, origin, entry, created_at)
       SELECT 'stored-' || n, 'api', $1, now() FROM generate_series(1, ${count}) n`,
      [JSON.stringify(entry)],
    );
    await db.query('VACUUM ANALYZE');
    await db.query('CHECKPOINT');
  });
}

/** A fresh refresh token for each of up to `count` grants, picked at random from the whole table. */
export function refreshTokens(server, count) {
  const picked = new Set();
  while (picked.size < Math.min(count, server.users)) picked.add(1 + Math.floor(Math.random() * server.users));
  return withDatabase(server, async (db) => {
    const grants = await db.query(
      `SELECT id, refresh_mark AS "refreshMark"
       FROM unnest($1::integer[]) WITH ORDINALITY p (n, place)
       JOIN grants ON id = ${idOf('grant', server.users)}::uuid ORDER BY place`,
      [[...picked]],
    );
    const tokens = grants.map(newRefreshToken);
    await db.query(
      `INSERT INTO refresh_tokens (hash, grant_id, created_at, expires_at)
       SELECT *, now(), now() + interval '1 day' FROM unnest($1::bytea[], $2::uuid[])`,
      [tokens.map(digest), grants.map(({ id }) => id)],
    );
    return tokens;
  });
}

/** Access tokens that the server itself issued, for as many different users as it has. */
export async function accessTokens(server, count) {
  const queue = await refreshTokens(server, count);
  const tokens = [];
  const refresh = async () => {
    while (tokens.length < count) {
      const form = { grant_type: 'refresh_token', refresh_token: queue.shift() };
      const answer = await ask({ url: `${server.url}/token`, form });
      tokens.push(answer.access_token);
      queue.push(answer.refresh_token);
    }
  };
  await Promise.all(Array.from({ length: 16 }, refresh));
  return tokens.slice(0, count);
}
