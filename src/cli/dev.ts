import type { Command } from 'commander';
import { createDemo } from '../tools/dev/start.ts';
import { namedConfigFile } from './context.ts';
import { serveUntilSignalled } from './signals.ts';

export async function run(command: Command, options: { as?: string }): Promise<void> {
  const { server, source, start } = await createDemo({ file: namedConfigFile(command), as: options.as });
  await serveUntilSignalled(server, source, async () => {
    process.stdout.write(await start());
  });
}
