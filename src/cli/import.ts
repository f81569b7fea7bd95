import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { Refusal } from '../platform/refusal.ts';
import { counted } from '../platform/text/wording.ts';
import { type Finding, Findings, listingDisabled } from '../tools/import/findings.ts';
import type { ImportReport } from '../tools/import/import.ts';
import { withStore } from './context.ts';
import { printable, printJson, printLine } from './output.ts';

interface Options {
  dryRun?: boolean;
  skipInvalid?: boolean;
  idPrefix?: string;
  json?: boolean;
}

interface Report extends ImportReport {
  /** The users whom the files mark as kept out, whether or not they are new. */
  disabled_count: number;
  disabled: Finding[];
}

const BAR_WIDTH = 30;

export function addImportCommand(users: Command): void {
  users
    .command('import')
    .description('add the users of another system: its export, or CSV, JSON, YAML, LDIF or htpasswd')
    .argument('<file...>', 'all the files of one export')
    .option('--dry-run', 'report what would happen, and store nothing')
    .option('--skip-invalid', 'import the sound rows even if others are faulty')
    .option('--id-prefix <prefix>', 'put this before each id, to keep two sources apart')
    .option('--json', 'print the report as JSON')
    .action(run);
}

async function run(files: string[], { json, ...options }: Options, command: Command): Promise<void> {
  // Little stays alive, but with memory to spare V8 would let a few hundred MB of garbage pile up.
  setFlagsFromString('--optimize-for-size');
  const show = statusLine();
  const disabled = new Findings();
  const outcome = await withStore(command, async ({ db }, config) => {
    const [{ importUsers }, { readSources }] = await Promise.all([
      import('../tools/import/import.ts'),
      import('../tools/import/readers/index.ts'),
    ]);
    const items = readSources(files, {
      onProgress: (read, total) => show(bar('reading', total > 0 ? read / total : 0)),
    });
    return importUsers(db, config, listingDisabled(items, disabled), {
      ...options,
      onPhase: (phase) => show(bar(phase, 1)),
    });
  }).finally(() => show(''));
  const report: Report = { ...outcome, disabled_count: disabled.total, disabled: disabled.list() };
  if (json) printJson(report);
  else printReport(report);
  if (!report.refused) return;
  throw new Refusal(
    `Found ${counted(report.fault_count, 'fault')}, so nothing ${report.dry_run ? 'would be' : 'was'} imported. ` +
      'Mend the rows, or leave them out with --skip-invalid.',
  );
}

/** Rewrites one line of a terminal. A log or a pipe gets nothing. */
function statusLine(): (text: string) => void {
  let shown = '';
  return (text) => {
    if (process.stderr.isTTY && text !== shown) process.stderr.write(`\r\x1b[K${text}`);
    shown = text;
  };
}

function bar(phase: string, share: number): string {
  const done = Math.min(share, 1);
  return `[${'#'.repeat(Math.floor(done * BAR_WIDTH)).padEnd(BAR_WIDTH)}] ${Math.floor(done * 100)}% ${phase}`;
}

function printReport(report: Report): void {
  for (const line of listed(report.notes, report.note_count, 'note')) printLine(line);
  for (const line of listed(report.faults, report.fault_count, 'fault')) process.stderr.write(`${printable(line)}\n`);
  if (report.refused) return;
  for (const line of listed(report.disabled, report.disabled_count, 'disabled user')) printLine(line);
  const roles = counted(report.roles_created.length, 'new role');
  printLine(`${report.dry_run ? 'Would import' : 'Imported'} ${counted(report.imported, 'user')} and ${roles}.`);
  const counts = {
    'Disabled in the export': report.disabled_count,
    'Without a password': report.without_password,
    'Must enrol a new second factor': report.must_enrol,
    'Temporary passwords, which now last': report.temporary_passwords,
    'Already here, and given the password that they lacked': report.passwords_added,
    'Already here, and left unchanged': report.unchanged,
    'Deleted since an earlier import': report.deleted,
    'Faults skipped': report.fault_count,
  };
  for (const [label, count] of Object.entries(counts)) if (count > 0) printLine(`${label}: ${count}`);
  if (report.disabled_count > 0 && report.unchanged > 0) {
    printLine('An import disables nobody who is already here. For them, run: grantor users disable NAME');
  }
  if (report.dry_run) printLine('This was a dry run. Nothing was stored.');
}

function listed(findings: Finding[], total: number, kind: string): string[] {
  const lines = findings.map(
    ({ file, line, where, message }) =>
      `${file}${line ? `, line ${line}` : ''}${where ? `, ${where}` : ''}: ${kind}: ${message}`,
  );
  return total > lines.length ? [...lines, `And ${counted(total - lines.length, `more ${kind}`)}.`] : lines;
}
