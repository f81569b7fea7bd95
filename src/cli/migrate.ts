import type { Command } from 'commander';
import { readConfig } from './context.ts';
import { printJson, printLine } from './output.ts';

export function addMigrateCommand(program: Command): void {
  program
    .command('migrate')
    .description("create the database's schema, or bring it up to date")
    .option('--json', 'print JSON')
    .action(async (options: { json?: boolean }, command: Command) => {
      const config = await readConfig(command);
      const { openStore } = await import('../platform/store/open.ts');
      const { schema, close } = await openStore(config, { purpose: 'migrate' });
      await close();
      if (options.json) return printJson(schema);
      for (const name of schema.applied) printLine(`Applied ${name}`);
      printLine(`The schema is up to date, at version ${schema.version}.`);
    });
}
