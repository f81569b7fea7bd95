import type { Command } from 'commander';
import { namedConfigFile } from './context.ts';
import { serveUntilSignalled } from './signals.ts';

export function addDevCommand(program: Command): void {
  program
    .command('dev')
    .description('run a demo server on 127.0.0.1:8080, with demo users and a database of its own')
    .option('--as <user>', 'sign every browser in as this user, with no password')
    .action(async (options: { as?: string }, command: Command) => {
      const { createDemo } = await import('../tools/dev/start.ts');
      const { server, source, start } = await createDemo({ file: namedConfigFile(command), as: options.as });
      await serveUntilSignalled(server, source, async () => {
        process.stdout.write(await start());
      });
    });
}
