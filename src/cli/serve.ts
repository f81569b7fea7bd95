import type { Command } from 'commander';
import { configFile } from './context.ts';
import { restartWithSmallHeap } from './heap.ts';
import { serveUntilSignalled } from './signals.ts';

export function addServeCommands(program: Command): void {
  program
    .command('serve')
    .description('run the server')
    .action(async (_options, command: Command) => {
      restartWithSmallHeap();
      const [{ ConfigSource }, { loadForServing }] = await Promise.all([
        import('../platform/config/watch.ts'),
        import('../platform/config/serving.ts'),
      ]);
      const file = configFile(command);
      const source = new ConfigSource(file, () => loadForServing(file));
      process.on('SIGHUP', source.reload);
      const config = await source.load();
      const { Server } = await import('../server/server.ts');
      const server = new Server(config);
      await serveUntilSignalled(server, source, () => server.start());
    });
}
