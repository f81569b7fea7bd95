import type { Command } from 'commander';
import { clientsOfFile } from '../core/clients/clients.ts';
import { connectionOf } from '../core/clients/connection.ts';
import { clientOf, getStored, listStored, type StoredClient } from '../core/clients/store.ts';
import { type ClientUsage, latest, usageOf } from '../core/clients/usage/index.ts';
import { hasGrants, revokeClient } from '../core/tokens/revocation.ts';
import { hashedForm, newSecret } from '../platform/config/secrets.ts';
import { type ClientSummary, summarizeClient } from '../platform/config/summary.ts';
import type { Client, Config } from '../platform/config/types.ts';
import { Refusal, Unavailable } from '../platform/refusal.ts';
import type { Queryable } from '../platform/store/database.ts';
import { readIfCreated } from '../platform/store/open.ts';
import { ago, counted } from '../platform/text/wording.ts';
import { addClient, type Wanted } from '../tools/add-client/add.ts';
import { configFile, readConfig, withStore } from './context.ts';
import { printNotice, printPages, printResult } from './output.ts';

const PAGE_SIZE = 1000;
const HEADERS = ['CLIENT', 'NAME', 'AUTHENTICATION', 'GRANTS', 'APIS', 'LAST USED', 'SECRETS USED'];

/** Use is undefined where there is no database to ask. */
interface Listed extends ClientSummary {
  last_used?: Date | null;
  usage?: ClientUsage;
  blocked_at?: Date | null;
}

export async function add(command: Command, id: string, wanted: Wanted): Promise<void> {
  const file = configFile(command);
  const { config, client, secret, notices } = await addClient(file, id, wanted);
  for (const notice of notices) printNotice(notice);
  const settings = connectionOf(config, client);
  if (secret) settings.splice(1, 0, { key: 'client_secret', label: 'Client secret', value: secret });
  const width = Math.max(...settings.map(({ label }) => label.length));
  printResult(
    command,
    Object.fromEntries(settings.map(({ key, value }) => [key, value])),
    `Added ${id} to ${file}. A server that runs on this file takes it up within a second or two, with no restart.`,
    '',
    ...settings.map(({ label, value }) => `${label.padEnd(width)}  ${[value].flat().join(' ')}`),
    ...(secret ? ['', 'Copy the secret now. The file has only its hash, so it cannot be shown again.'] : []),
  );
}

async function withUsage(db: Queryable, config: Config, clients: Client[]): Promise<Listed[]> {
  const uses = await usageOf(db, config, clients);
  return clients.map((client) => {
    const usage = uses.get(client.client_id);
    return { ...summarizeClient(client), last_used: usage?.last_used, usage };
  });
}

/** Less those whose id the file has too, which are not in force. */
async function* storedPages(db: Queryable, config: Config): AsyncGenerator<Listed[]> {
  const ofFile = new Set(clientsOfFile(config).map(({ client_id }) => client_id));
  for (let after: string | undefined = ''; after !== undefined; ) {
    const page: StoredClient[] = await listStored(db, { after, limit: PAGE_SIZE });
    const rows = page.filter(({ client_id }) => !ofFile.has(client_id));
    const listed = await withUsage(
      db,
      config,
      rows.map((row) => clientOf(config, row)),
    );
    yield listed.map((client, index) => ({
      ...client,
      last_used: latest([client.last_used, rows[index]?.last_used_at]),
      blocked_at: rows[index]?.blocked_at,
    }));
    after = page[PAGE_SIZE - 1]?.client_id;
  }
}

function when(date: Date | null | undefined): string {
  if (date === undefined) return '';
  return date ? ago(date, 'second') : 'never';
}

/** The file's clients, and then the stored ones, which bring a column of their own. */
function printClients(command: Command, ofFile: Listed[], stored?: AsyncIterable<Listed[]>): Promise<void> {
  async function* pages(): AsyncGenerator<Listed[]> {
    // One page with the first stored ones, so that their columns line up.
    let held = ofFile;
    for await (const page of stored ?? []) {
      yield [...held, ...page];
      held = [];
    }
    yield held;
  }
  return printPages(command, pages(), {
    headers: stored ? [...HEADERS, 'ORIGIN'] : HEADERS,
    row: (client) => [
      client.client_id,
      client.client_name,
      client.authentication,
      client.grant_types.join(', '),
      client.apis.join(', '),
      when(client.last_used),
      client.usage?.secrets.map((date, index) => `${index + 1}: ${when(date)}`).join(', ') ?? '',
      ...(stored ? [client.origin + (client.blocked_at ? ', blocked' : '')] : []),
    ],
  });
}

/** The file's clients are still printed when the database cannot be read. */
export async function list(command: Command): Promise<void> {
  const config = await readConfig(command);
  let isPrinting = false;
  try {
    await readIfCreated(config, async (db) => {
      const ofFile = await withUsage(db, config, clientsOfFile(config));
      const hasStored = (await listStored(db, { limit: 1 })).length > 0;
      isPrinting = true;
      await printClients(command, ofFile, hasStored ? storedPages(db, config) : undefined);
    });
  } catch (error) {
    if (isPrinting || !(error instanceof Unavailable || error instanceof Refusal)) throw error;
    printNotice(`Last use is not shown. Nor are stored clients. ${error.message}`);
  }
  if (!isPrinting) await printClients(command, clientsOfFile(config).map(summarizeClient));
}

export function printNewSecret(command: Command): void {
  const secret = newSecret();
  const hash = hashedForm(secret);
  printResult(command, { secret, hash }, `For the client:      ${secret}`, `For the config file: ${hash}`);
}

export async function revoke(command: Command, id: string): Promise<void> {
  await withStore(command, async (store, config) => {
    const isListed = clientsOfFile(config).some(({ client_id }) => client_id === id) || (await getStored(store.db, id));
    if (!isListed && !(await hasGrants(store.db, id))) {
      throw new Refusal(`${id} is not in the config file and has no grants. Check its spelling: grantor clients list`);
    }
    const { grants } = await revokeClient(store.db, id);
    printResult(command, { client_id: id, grants }, `Revoked ${counted(grants, 'grant')} of ${id}.`);
  });
}
