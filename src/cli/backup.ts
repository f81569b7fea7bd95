import type { Command } from 'commander';
import { counted } from '../platform/text/wording.ts';
import type { Summary } from '../tools/backup/format.ts';
import { readConfig } from './context.ts';
import { printJson, printLine } from './output.ts';

interface Options {
  json?: boolean;
  force?: boolean;
}

export function addBackupCommands(program: Command): void {
  program
    .command('backup <file>')
    .description('write a snapshot of the database, without the master key')
    .option('--force', 'replace the file if it exists')
    .option('--json', 'print JSON')
    .action(writeBackup);
  program
    .command('restore <file>')
    .description('fill an empty database from a backup, given its master key')
    .option('--json', 'print JSON')
    .action(restoreBackup);
}

async function writeBackup(file: string, { json, force }: Options, command: Command): Promise<void> {
  const config = await readConfig(command);
  const { backUp } = await import('../tools/backup/backup.ts');
  const summary = await backUp(config, file, { replace: force });
  if (json) return printJson({ file, ...summary });
  const { file: keyFile, fits } = summary.master_key;
  const place = keyFile ?? 'the master_key setting';
  printLine(`Wrote ${file}: ${describe(summary)}.`);
  printLine(
    fits
      ? `The master key is not in it, and restoring needs it. It is in ${place}: keep a copy apart from the backup.`
      : `Warning: the master key in ${place} cannot open this backup. Restoring needs the one that sealed its keys.`,
  );
}

async function restoreBackup(file: string, { json }: Options, command: Command): Promise<void> {
  const config = await readConfig(command);
  const { restore } = await import('../tools/backup/restore.ts');
  const summary = await restore(config, file);
  if (json) return printJson({ file, ...summary });
  printLine(`Restored ${file}: ${describe(summary)}.`);
  for (const name of summary.applied) printLine(`Applied ${name}`);
  printLine(`All is as it was at ${summary.created_at}. Repeat any later revocation or password change.`);
}

function describe({ rows, schema_version }: Summary): string {
  const counts = Object.values(rows);
  const total = counts.reduce((sum, count) => sum + count, 0);
  return `${counted(total, 'row')} in ${counts.length} tables, at schema version ${schema_version}`;
}
