import type { Command } from 'commander';
import { ConfigSource } from '../platform/config/watch.ts';
import { loadForServing } from '../server/config.ts';
import { configFile } from './context.ts';
import { serveUntilSignalled } from './signals.ts';

export async function run(command: Command): Promise<void> {
  const file = configFile(command);
  const source = new ConfigSource(file, () => loadForServing(file));
  process.on('SIGHUP', source.reload);
  const config = await source.load();
  // Loaded last, since without its handler a SIGHUP would end the process.
  const { Server } = await import('../server/server.ts');
  const server = new Server(config);
  await serveUntilSignalled(server, source, () => server.start());
}
