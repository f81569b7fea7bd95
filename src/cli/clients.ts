import type { Command } from 'commander';
import { Clients } from '../core/clients/clients.ts';
import type { ClientUsage } from '../core/clients/usage/index.ts';
import { hashedForm, newSecret } from '../platform/config/secrets.ts';
import { summarizeClient } from '../platform/config/summary.ts';
import type { Client, Config } from '../platform/config/types.ts';
import { Refusal, Unavailable } from '../platform/refusal.ts';
import { ago, counted } from '../platform/text/wording.ts';
import { readConfig, withStore } from './context.ts';
import { printable, printableLines, printJson, printLine, printTable, write } from './output.ts';

interface Options {
  json?: boolean;
}

export function addClientCommands(program: Command): void {
  const clients = program.command('clients').description('list and import clients, make secrets and end their grants');
  clients
    .command('list')
    .description('list the clients in the config file, with their last use')
    .option('--json', 'print JSON')
    .action(list);
  clients
    .command('new-secret')
    .description('print a new secret, and the hash to put in the config file')
    .option('--json', 'print JSON')
    .action(printNewSecret);
  clients
    .command('import')
    .description('print the clients of Keycloak, Dex or Authelia as entries for the config file')
    .argument('<files...>', "a realm export, or Dex's or Authelia's config")
    .option('--realm <name>', 'read only this Keycloak realm')
    .option('--json', 'print JSON')
    .action(printImported);
  clients
    .command('revoke')
    .description("end a client's grants for good, even if it is no longer in the config file")
    .argument('<id>', 'the client_id')
    .option('--json', 'print JSON')
    .action(revoke);
}

/** The list comes from the file, so it is still printed when the database cannot be read. Use is then undefined. */
async function readUsage(config: Config, clients: Client[]): Promise<Map<string, ClientUsage> | undefined> {
  const [{ readIfCreated }, { usageOf }] = await Promise.all([
    import('../platform/store/existing.ts'),
    import('../core/clients/usage/index.ts'),
  ]);
  try {
    return await readIfCreated(config, (db) => usageOf(db, config, clients));
  } catch (error) {
    if (!(error instanceof Unavailable || error instanceof Refusal)) throw error;
    process.stderr.write(`Last use is not shown. ${printable(error.message)}\n`);
    return undefined;
  }
}

function when(date: Date | null | undefined): string {
  if (date === undefined) return '';
  return date ? ago(date, 'second') : 'never';
}

async function list({ json }: Options, command: Command): Promise<void> {
  const config = await readConfig(command);
  const all = await new Clients(config).list();
  const uses = await readUsage(config, all);
  const clients = all.map((client) => {
    const usage = uses?.get(client.client_id);
    return { ...summarizeClient(client), last_used: usage?.last_used, usage };
  });
  if (json) return printJson(clients);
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

function printNewSecret({ json }: Options): void {
  const secret = newSecret();
  const hash = hashedForm(secret);
  if (json) {
    printJson({ secret, hash });
  } else {
    printLine(`For the client:      ${secret}`);
    printLine(`For the config file: ${hash}`);
  }
}

async function printImported(files: string[], { json, realm }: Options & { realm?: string }): Promise<void> {
  const { importClients, reportOf, toYaml } = await import('../tools/import/clients/index.ts');
  const imported = await importClients(files, realm);
  if (json) printJson(imported);
  else {
    if (imported.clients.length > 0) await write(printableLines(toYaml(imported)));
    for (const line of reportOf(imported)) process.stderr.write(`${printable(line)}\n`);
  }
  if (imported.clients.length === 0) throw new Refusal('There is no client that can be carried over.');
}

async function revoke(id: string, { json }: Options, command: Command): Promise<void> {
  const { hasGrants, revokeClient } = await import('../core/tokens/revocation.ts');
  await withStore(command, async (store, config) => {
    if (!(await new Clients(config).find(id)) && !(await hasGrants(store.db, id))) {
      throw new Refusal(`${id} is not in the config file and has no grants. Check its spelling: grantor clients list`);
    }
    const { grants } = await revokeClient(store.db, id);
    if (json) printJson({ client_id: id, grants });
    else printLine(`Revoked ${counted(grants, 'grant')} of ${id}.`);
  });
}
