import type { Command } from 'commander';
import { asCommand } from '../core/audit/actor.ts';
import type { Config } from '../platform/config/types.ts';
import type { Store } from '../platform/store/open.ts';

/** The file that `--config` or the environment names, if either does. */
export function namedConfigFile(command: Command): string | undefined {
  return command.optsWithGlobals<{ config?: string }>().config ?? (process.env.GRANTOR_CONFIG || undefined);
}

export function configFile(command: Command): string {
  return namedConfigFile(command) ?? 'grantor.yaml';
}

/** The parser of an option that can be repeated. */
export function collect(value: string, all: string[] = []): string[] {
  return [...all, value];
}

// Commands import what they need when they run, so that `--help` and `check` do not pay for the server.
export async function readConfig(command: Command): Promise<Config> {
  const { loadConfig } = await import('../platform/config/load.ts');
  return (await loadConfig(configFile(command))).config;
}

/** Runs a command's work against the database, whether or not a server is using it. */
export async function withStore<T>(command: Command, work: (store: Store, config: Config) => Promise<T>): Promise<T> {
  const config = await readConfig(command);
  const { openStore } = await import('../platform/store/open.ts');
  const store = await openStore(config, { purpose: 'command' });
  try {
    return await asCommand(() => work(store, config));
  } finally {
    await store.close();
  }
}
