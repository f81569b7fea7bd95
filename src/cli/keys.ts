import { createPublicKey } from 'node:crypto';
import type { Command } from 'commander';
import { reseal } from '../core/keys/reseal.ts';
import { ensureKeys, revokeKey, rotateKeys } from '../core/keys/rotation.ts';
import { isPublished, summarizeKeys } from '../core/keys/schedule.ts';
import type { StoredKey } from '../core/keys/table.ts';
import type { KeySettings } from '../platform/config/types.ts';
import { Missing } from '../platform/refusal.ts';
import type { Store } from '../platform/store/open.ts';
import { withStore } from './context.ts';
import { printJson, printLines, printResult, printTable, timestamp, wantsJson } from './output.ts';

type KeyWork = (store: Store, settings: KeySettings) => Promise<StoredKey[]>;

/** Does something to the keys, and prints them as they are then. */
function withKeys(command: Command, work: KeyWork): Promise<void> {
  return withStore(command, async (store, config) => {
    const keys = summarizeKeys(await work(store, config.keys), config.keys);
    if (wantsJson(command)) return printJson(keys);
    printTable(
      ['KID', 'ALGORITHM', 'STATE', 'CREATED', 'SIGNS FROM', 'SIGNS UNTIL', 'PUBLISHED UNTIL'],
      keys.map((key) => [
        key.kid,
        key.algorithm,
        key.state,
        ...[key.created_at, key.activated_at, key.retired_at ?? key.rotates_at, key.removed_at].map(timestamp),
      ]),
    );
  });
}

/** For a proxy that reads keys from files. PEM readers pass over the line that names each. */
export function pem(command: Command, kid: string | undefined): Promise<void> {
  return withStore(command, async (store, config) => {
    const stored = await ensureKeys(store, config.keys);
    const keys = stored
      .filter((key) => isPublished(key, config.keys) && (kid ?? key.kid) === key.kid)
      .map(({ kid, algorithm, state, public_jwk }) => {
        const pem = createPublicKey({ key: { ...public_jwk }, format: 'jwk' }).export({ type: 'spki', format: 'pem' });
        return { kid, algorithm, state, pem: pem.toString() };
      });
    if (keys.length === 0) throw new Missing('No published key has that id. `grantor keys list` shows them.');
    if (wantsJson(command)) return printJson(keys);
    for (const key of keys) {
      if (kid === undefined) printLines(`# ${key.kid} ${key.algorithm} ${key.state}`);
      printLines(...key.pem.trimEnd().split('\n'));
    }
  });
}

export function list(command: Command): Promise<void> {
  return withKeys(command, ensureKeys);
}

export function rotate(command: Command, { force = false }: { force?: boolean }): Promise<void> {
  return withKeys(command, (store, settings) => rotateKeys(store, settings, force));
}

export function revoke(command: Command, kid: string): Promise<void> {
  return withKeys(command, (store, settings) => revokeKey(store, settings, kid));
}

export async function resealAll(command: Command): Promise<void> {
  const resealed = await withStore(command, (store) => reseal(store));
  const outcome = `Values resealed: ${resealed}. \`grantor doctor\` says when the old master key can go.`;
  printResult(command, { resealed }, outcome);
}
