import { Refusal } from '../../refusal.ts';
import type { Queryable } from '../database.ts';

const OLDEST_POSTGRES = 15;

interface Server {
  encoding: string;
  schema: string | null;
  /** A schema in which this user already has Grantor's tables, when the first on the path has none. */
  elsewhere: string | null;
}

export async function requireRecentPostgres(db: Queryable): Promise<void> {
  const [server] = await db.query<{ major: number }>(
    "SELECT current_setting('server_version_num')::integer / 10000 AS major",
  );
  if (!server || server.major < OLDEST_POSTGRES) {
    throw new Refusal(`database_url names Postgres ${server?.major}, and Grantor needs ${OLDEST_POSTGRES} or later.`);
  }
}

/** Refuses what no setting of a connection can make up for. */
export async function requireSuitablePostgres(db: Queryable): Promise<void> {
  await requireRecentPostgres(db);
  // A search_path that the connection itself sets is a choice, as for a second installation in one database.
  const [server] = await db.query<Server>(
    `WITH homes AS (SELECT schemaname, tableowner FROM pg_tables WHERE tablename = 'grantor_migrations')
     SELECT current_setting('server_encoding') AS encoding, current_schema() AS schema,
       (SELECT min(schemaname::text) FROM homes, pg_settings path
        WHERE path.name = 'search_path' AND path.source NOT IN ('client', 'session') AND tableowner = current_user
          AND (path.source <> 'default' OR schemaname = ANY (current_schemas(false)))
          AND NOT EXISTS (SELECT FROM homes WHERE schemaname = current_schema())) AS elsewhere`,
  );
  if (!server) throw new Error('Postgres did not describe itself');
  const { encoding, schema, elsewhere } = server;
  // SQL_ASCII converts nothing, so it gives UTF-8 back as it came.
  if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII') {
    throw new Refusal(
      `The database's encoding is ${encoding}, and Grantor needs UTF8 to hold every name. Create one with ` +
        "ENCODING 'UTF8' TEMPLATE template0. `grantor backup` and `grantor restore` move any data there.",
    );
  }
  if (elsewhere) {
    throw new Refusal(
      `Grantor's tables are in the schema ${elsewhere}, and the search_path begins with ${schema ?? 'none'}. ` +
        `Put ${elsewhere} first. For a second installation, add options=-csearch_path%3DSCHEMA to database_url.`,
    );
  }
  if (schema === null || schema.startsWith('pg_')) {
    throw new Refusal('The user in database_url needs a schema on its search_path, first in it, that it may use.');
  }
}
