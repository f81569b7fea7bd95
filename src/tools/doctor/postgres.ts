import { readKeys } from '../../core/keys/table.ts';
import { directoriesOf } from '../../core/upstreams/directory-names.ts';
import { type Clash, findClashes } from '../../core/users/names/clashes.ts';
import { quoted } from '../../core/users/names/syntax.ts';
import type { Config } from '../../platform/config/types.ts';
import type { Database, Queryable } from '../../platform/store/database.ts';
import { attachWithoutKey, findMasterKeys, hasDatabase } from '../../platform/store/open.ts';
import { requireSuitablePostgres } from '../../platform/store/postgres/suitable.ts';
import { latestVersion, usableVersion } from '../../platform/store/schema.ts';
import { compareClock, type Finding, fault, faultFrom, ok, skipped, warning } from './finding.ts';
import { checkKeys, checkSeals } from './keys.ts';
import { checkMailQueue } from './mail.ts';
import { checkWebhooks } from './webhooks.ts';

const MAX_LISTED = 100;
const ADVICE = 'They still sign in by it. To rename them: grantor users update ID --by id --username NAME (or --email)';

/** Names that nobody could take today, because they mean someone else too. */
export async function checkNames(db: Queryable, { upstreams }: Pick<Config, 'upstreams'>): Promise<Finding[]> {
  const { clashes, outages } = await findClashes(db, upstreams, directoriesOf(upstreams));
  const findings = clashes.slice(0, MAX_LISTED).map((clash) => warning('names', describe(clash), ADVICE));
  if (clashes.length > MAX_LISTED) {
    findings.push(warning('names', `There are ${clashes.length - MAX_LISTED} more.`, 'Rename these to see them.'));
  }
  for (const { message } of outages) {
    findings.push(warning('names', `Local names were not compared with those of ${message}`));
  }
  return findings;
}

function describe({ userId, key, obstacle }: Clash): string {
  const opening = `The user with the id ${quoted(userId)} has the name ${quoted(key)}, which`;
  switch (obstacle.kind) {
    case 'id':
    case 'name': {
      const { username } = obstacle.holder;
      return `${opening} is the id of ${username === null ? 'a deleted user' : `the user ${quoted(username)}`}.`;
    }
    case 'prefix':
      return `${opening} looks like that of a user of the upstream ${obstacle.upstream.id}.`;
    case 'domain':
      return `${opening} is an unverified address at a domain of the upstream ${obstacle.upstream.id}.`;
    case 'directory':
      return `${opening} shuts out a user of the upstream ${obstacle.upstream.id}.`;
  }
}

/** Postgres, and what can only be checked inside it. */
export async function* checkPostgres(config: Config): AsyncGenerator<Finding> {
  const masterKeys = yield* checkKeyFile(config);
  if (!hasDatabase(config)) {
    yield warning(
      'postgres',
      `There is no embedded database in ${config.data_dir} yet.`,
      'The first start makes it. If there should be one, check data_dir and its volume.',
    );
    return;
  }
  try {
    const { db, close } = await attachWithoutKey(config);
    try {
      yield* checkServer(db, config);
      if (yield* checkSchema(db)) {
        if (masterKeys.length > 0) yield await checkSeals(db, masterKeys);
        yield* checkKeys(await readKeys(db), config.keys);
        yield* await checkNames(db, config);
        if (config.mail) yield* await checkMailQueue(db);
        yield* await checkWebhooks(db, config);
      } else {
        yield skipped('keys', 'The signing keys, and whether the master key opens them, wait for the schema.');
      }
    } finally {
      await close();
    }
  } catch (error) {
    const advice = config.database_url
      ? 'Check that Postgres is running, and the host, user, password, rights and TLS settings of database_url.'
      : `See postgres.log in ${config.data_dir}.`;
    yield faultFrom('postgres', error, advice);
    yield skipped('keys', 'The signing keys, and whether the master key opens them, wait for Postgres.');
  }
}

function* checkKeyFile(config: Config): Generator<Finding, string[]> {
  const advice =
    'Put the file back, readable by this user, or set master_key to the key that the database was made with.';
  try {
    const { keys, file } = findMasterKeys(config);
    if (keys.length === 0 && hasDatabase(config)) yield fault('master key', `${file} is missing.`, advice);
    return keys;
  } catch (error) {
    yield faultFrom('master key', error, advice);
    return [];
  }
}

async function* checkServer(db: Database, { database_url, data_dir }: Config): AsyncGenerator<Finding> {
  await requireSuitablePostgres(db);
  const [server] = await db.query<{ version: string; read_only: boolean }>(
    "SELECT current_setting('server_version') AS version, current_setting('transaction_read_only')::boolean AS read_only",
  );
  const name = `Postgres ${server?.version}${database_url ? '' : `, embedded in ${data_dir},`}`;
  yield server?.read_only
    ? fault('postgres', `${name} is read-only.`, 'Point database_url at the primary, with a user that may write.')
    : ok('postgres', `${name} answers.`);
  yield await compareClock('Postgres', async () => {
    const [row] = await db.query<{ time: Date }>('SELECT clock_timestamp() AS time');
    return Number(row?.time);
  });
}

/** Gives whether this build can read the tables. */
async function* checkSchema(db: Database): AsyncGenerator<Finding, boolean> {
  const latest = await latestVersion();
  try {
    const version = await usableVersion(db, latest);
    if (version < latest) {
      const state =
        version === 0 ? 'There is no schema yet.' : `It is at version ${version}, and this Grantor needs ${latest}.`;
      yield warning('schema', state, 'Run `grantor migrate`, or start a server, which does the same.');
    } else {
      yield ok(
        'schema',
        `It is at version ${version}${version > latest ? `, which still suits this Grantor, at ${latest}` : ''}.`,
      );
    }
    return version >= latest;
  } catch (error) {
    yield faultFrom('schema', error, "The user in database_url must own Grantor's tables.");
    return false;
  }
}
