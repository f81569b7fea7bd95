import type { Command } from 'commander';
import { clientsOfFile } from '../core/clients/clients.ts';
import { getStored } from '../core/clients/store.ts';
import { type ClientUsage, usageOf } from '../core/clients/usage/index.ts';
import { hasGrants, revokeClient } from '../core/tokens/revocation.ts';
import { hashedForm, newSecret } from '../platform/config/secrets.ts';
import { summarizeClient } from '../platform/config/summary.ts';
import type { Client, Config } from '../platform/config/types.ts';
import { Refusal, Unavailable } from '../platform/refusal.ts';
import { readIfCreated } from '../platform/store/open.ts';
import { ago, counted } from '../platform/text/wording.ts';
import { readConfig, withStore } from './context.ts';
import { printJson, printNotice, printResult, printTable, wantsJson } from './output.ts';

/** The list comes from the file, so it is still printed when the database cannot be read. Use is then undefined. */
async function readUsage(config: Config, clients: Client[]): Promise<Map<string, ClientUsage> | undefined> {
  try {
    return await readIfCreated(config, (db) => usageOf(db, config, clients));
  } catch (error) {
    if (!(error instanceof Unavailable || error instanceof Refusal)) throw error;
    printNotice(`Last use is not shown. ${error.message}`);
    return undefined;
  }
}

function when(date: Date | null | undefined): string {
  if (date === undefined) return '';
  return date ? ago(date, 'second') : 'never';
}

export async function list(command: Command): Promise<void> {
  const config = await readConfig(command);
  const all = clientsOfFile(config);
  const uses = await readUsage(config, all);
  const clients = all.map((client) => {
    const usage = uses?.get(client.client_id);
    return { ...summarizeClient(client), last_used: usage?.last_used, usage };
  });
  if (wantsJson(command)) return printJson(clients);
  printTable(
    ['CLIENT', 'NAME', 'AUTHENTICATION', 'GRANTS', 'APIS', 'LAST USED', 'SECRETS USED'],
    clients.map((client) => [
      client.client_id,
      client.client_name,
      client.authentication,
      client.grant_types.join(', '),
      client.apis.join(', '),
      when(client.last_used),
      client.usage?.secrets.map((date, index) => `${index + 1}: ${when(date)}`).join(', ') ?? '',
    ]),
  );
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
