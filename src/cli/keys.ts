import { createPublicKey } from 'node:crypto';
import type { Command } from 'commander';
import { isPublished } from '../core/keys/schedule.ts';
import { summarizeKeys } from '../core/keys/summary.ts';
import type { StoredKey } from '../core/keys/table.ts';
import type { KeySettings } from '../platform/config/types.ts';
import { Missing } from '../platform/refusal.ts';
import type { Store } from '../platform/store/open.ts';
import { withStore } from './context.ts';
import { printJson, printLine, printTable } from './output.ts';

interface Options {
  json?: boolean;
  force?: boolean;
}

type Rotation = typeof import('../core/keys/rotation.ts');

/** Does something to the keys, and prints them as they are then. */
function withKeys(
  command: Command,
  work: (rotation: Rotation, store: Store, settings: KeySettings) => Promise<StoredKey[]>,
): Promise<void> {
  return withStore(command, async (store, config) => {
    const keys = summarizeKeys(await work(await import('../core/keys/rotation.ts'), store, config.keys), config.keys);
    if (command.opts<Options>().json) return printJson(keys);
    const shown = (date: Date | null): string => date?.toISOString().replace(/\.\d+/, '') ?? '';
    printTable(
      ['KID', 'ALGORITHM', 'STATE', 'CREATED', 'SIGNS FROM', 'SIGNS UNTIL', 'PUBLISHED UNTIL'],
      keys.map((key) => [
        key.kid,
        key.algorithm,
        key.state,
        ...[key.created_at, key.activated_at, key.retired_at ?? key.rotates_at, key.removed_at].map(shown),
      ]),
    );
  });
}

/** For a proxy that reads keys from files. PEM readers pass over the line that names each. */
function printPem(kid: string | undefined, { json }: Options, command: Command): Promise<void> {
  return withStore(command, async (store, config) => {
    const stored = await (await import('../core/keys/rotation.ts')).ensureKeys(store, config.keys);
    const keys = stored
      .filter((key) => isPublished(key, config.keys) && (kid ?? key.kid) === key.kid)
      .map(({ kid, algorithm, state, public_jwk }) => {
        const pem = createPublicKey({ key: { ...public_jwk }, format: 'jwk' }).export({ type: 'spki', format: 'pem' });
        return { kid, algorithm, state, pem: pem.toString() };
      });
    if (keys.length === 0) throw new Missing('No published key has that id. `grantor keys list` shows them.');
    if (json) return printJson(keys);
    for (const key of keys) {
      if (kid === undefined) printLine(`# ${key.kid} ${key.algorithm} ${key.state}`);
      for (const line of key.pem.trimEnd().split('\n')) printLine(line);
    }
  });
}

export function addKeyCommands(program: Command): void {
  const keys = program.command('keys').description('see and change the signing keys');
  const add = (usage: string, description: string): Command =>
    keys.command(usage).description(description).option('--json', 'print JSON');

  add('list', 'list the published keys, with their states and dates').action((_options, command: Command) =>
    withKeys(command, ({ ensureKeys }, store, settings) => ensureKeys(store, settings)),
  );
  add('pem [kid]', 'print the published keys as PEM, the next ones too, or only one').action(printPem);
  add('rotate', 'sign with the next key from now on')
    .option('--force', 'even if a cached JWKS could still lack it')
    .action(({ force = false }: Options, command: Command) =>
      withKeys(command, ({ rotateKeys }, store, settings) => rotateKeys(store, settings, force)),
    );
  add('revoke <kid>', 'withdraw a leaked key, and with it the tokens that it signed').action(
    (kid: string, _options, command: Command) =>
      withKeys(command, ({ revokeKey }, store, settings) => revokeKey(store, settings, kid)),
  );
  add('reseal', 'seal all stored secrets under the first master key').action(({ json }: Options, command: Command) =>
    withStore(command, async (store) => {
      const resealed = await (await import('../core/keys/reseal.ts')).reseal(store);
      if (json) printJson({ resealed });
      else printLine(`Values resealed: ${resealed}. \`grantor doctor\` says when the old master key can go.`);
    }),
  );
}
