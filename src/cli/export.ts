import { open, rm } from 'node:fs/promises';
import type { Command } from 'commander';
import { ADMIN_ROLE, SUPPORT_ROLE } from '../platform/config/built-ins.ts';
import { Refusal } from '../platform/refusal.ts';
import { counted } from '../platform/text/wording.ts';
import { type ExportFormat, type ExportSummary, exportUsers } from '../tools/import/export.ts';
import { withStore } from './context.ts';
import { write } from './output.ts';

type Write = (text: string) => Promise<unknown>;

export async function users(
  command: Command,
  file: string | undefined,
  options: { format?: ExportFormat },
): Promise<void> {
  const format = options.format ?? (file?.toLowerCase().endsWith('.csv') ? 'csv' : 'jsonl');
  const fill = (to: Write) => withStore(command, ({ db }) => exportUsers(db, format, to));
  const summary = await (file === undefined || file === '-' ? fill(write) : intoNewFile(file, fill));
  process.stderr.write(`${describe(summary, format).join('\n')}\n`);
}

/** Only its owner can read the hashes, and a failure leaves no part that could be taken for the whole. */
async function intoNewFile<T>(file: string, fill: (to: Write) => Promise<T>): Promise<T> {
  const handle = await open(file, 'wx', 0o600).catch((error: NodeJS.ErrnoException) => {
    throw new Refusal(
      error.code === 'EEXIST' ? `${file} exists. Choose another name.` : `Cannot write ${file}: ${error.message}`,
    );
  });
  try {
    return await fill((text) => handle.appendFile(text));
  } catch (error) {
    await rm(file, { force: true });
    throw error;
  } finally {
    await handle.close();
  }
}

function describe(
  { users, secondFactors, admins, supporters, upstreamUsers }: ExportSummary,
  format: ExportFormat,
): string[] {
  return [
    `Exported ${counted(users, 'user')}. Keep the export private: it holds password hashes.`,
    'Left out, and kept only by `grantor backup`:',
    `  second factors (${counted(secondFactors, 'user')}, who must enrol again after an import)`,
    `  upstream links, and users of upstreams (${counted(upstreamUsers, 'user')})`,
    `  the role ${ADMIN_ROLE} (${counted(admins, 'user')})`,
    ...(supporters > 0 ? [`  the role ${SUPPORT_ROLE} (${counted(supporters, 'user')})`] : []),
    ...(format === 'csv'
      ? ['CSV also lacks what roles include, and attributes other than names. JSON Lines has them.']
      : []),
  ];
}
