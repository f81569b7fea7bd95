import type { Command } from 'commander';
import { asCommand } from '../core/audit/actor.ts';
import type { Config } from '../platform/config/types.ts';
import { openStore, type Store } from '../platform/store/open.ts';
import { loadConfig } from '../server/config.ts';

/** The file that `--config` or the environment names, if either does. */
export function namedConfigFile(command: Command): string | undefined {
  return command.optsWithGlobals<{ config?: string }>().config ?? (process.env.GRANTOR_CONFIG || undefined);
}

export function configFile(command: Command): string {
  return namedConfigFile(command) ?? 'grantor.yaml';
}

export async function readConfig(command: Command): Promise<Config> {
  return (await loadConfig(configFile(command))).config;
}

/** Runs a command's work against the database, whether or not a server is using it. */
export async function withStore<T>(command: Command, work: (store: Store, config: Config) => Promise<T>): Promise<T> {
  const config = await readConfig(command);
  const store = await openStore(config, { purpose: 'command' });
  try {
    return await asCommand(() => work(store, config));
  } finally {
    await store.close();
  }
}
