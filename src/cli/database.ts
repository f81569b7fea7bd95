import type { Command } from 'commander';
import { openStore } from '../platform/store/open.ts';
import { counted } from '../platform/text/wording.ts';
import { backUp } from '../tools/backup/backup.ts';
import type { Summary } from '../tools/backup/format.ts';
import { restore } from '../tools/backup/restore.ts';
import { readConfig } from './context.ts';
import { printResult } from './output.ts';

export async function migrate(command: Command): Promise<void> {
  const { schema, close } = await openStore(await readConfig(command), { purpose: 'migrate' });
  await close();
  printResult(command, schema, ...applied(schema), `The schema is up to date, at version ${schema.version}.`);
}

export async function writeBackup(command: Command, file: string, { force }: { force?: boolean }): Promise<void> {
  const summary = await backUp(await readConfig(command), file, { replace: force });
  const place = summary.master_key.file ?? 'the master_key setting';
  const advice = summary.master_key.fits
    ? `The master key is not in it, and restoring needs it. It is in ${place}: keep a copy apart from the backup.`
    : `Warning: the master key in ${place} cannot open this backup. Restoring needs the one that sealed its keys.`;
  printResult(command, { file, ...summary }, `Wrote ${file}: ${describe(summary)}.`, advice);
}

export async function restoreBackup(command: Command, file: string): Promise<void> {
  const summary = await restore(await readConfig(command), file);
  const advice = `All is as it was at ${summary.created_at}. Repeat any later revocation or password change.`;
  printResult(command, { file, ...summary }, `Restored ${file}: ${describe(summary)}.`, ...applied(summary), advice);
}

function applied(migrations: { applied: string[] }): string[] {
  return migrations.applied.map((name) => `Applied ${name}`);
}

function describe({ rows, schema_version }: Summary): string {
  const counts = Object.values(rows);
  const total = counts.reduce((sum, count) => sum + count, 0);
  return `${counted(total, 'row')} in ${counts.length} tables, at schema version ${schema_version}`;
}
