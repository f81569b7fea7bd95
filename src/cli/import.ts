import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { Refusal } from '../platform/refusal.ts';
import { counted } from '../platform/text/wording.ts';
import { importClients, reportOf, toYaml } from '../tools/import/clients/index.ts';
import { type Finding, Findings, listingDisabled } from '../tools/import/findings.ts';
import { type ImportOptions, type ImportReport, importUsers } from '../tools/import/import.ts';
import { readSources } from '../tools/import/readers/index.ts';
import { withStore } from './context.ts';
import { printableLines, printJson, printLines, printNotice, wantsJson, write } from './output.ts';

interface Report extends ImportReport {
  /** The users whom the files mark as kept out, whether or not they are new. */
  disabled_count: number;
  disabled: Finding[];
}

const BAR_WIDTH = 30;

export async function clients(command: Command, files: string[], { realm }: { realm?: string }): Promise<void> {
  const imported = await importClients(files, realm);
  if (wantsJson(command)) printJson(imported);
  else {
    if (imported.clients.length > 0) await write(printableLines(toYaml(imported)));
    for (const line of reportOf(imported)) printNotice(line);
  }
  if (imported.clients.length === 0) throw new Refusal('There is no client that can be carried over.');
}

export async function users(command: Command, files: string[], options: ImportOptions): Promise<void> {
  // Little stays alive, but with memory to spare V8 would let a few hundred MB of garbage pile up.
  setFlagsFromString('--optimize-for-size');
  const show = statusLine();
  const disabled = new Findings();
  const outcome = await withStore(command, async ({ db }, config) => {
    const items = readSources(files, {
      onProgress: (read, total) => show(bar('reading', total > 0 ? read / total : 0)),
    });
    return importUsers(db, config, listingDisabled(items, disabled), {
      ...options,
      onPhase: (phase) => show(bar(phase, 1)),
    });
  }).finally(() => show(''));
  const report: Report = { ...outcome, disabled_count: disabled.total, disabled: disabled.list() };
  if (wantsJson(command)) printJson(report);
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
  printLines(...listed(report.notes, report.note_count, 'note'));
  for (const line of listed(report.faults, report.fault_count, 'fault')) printNotice(line);
  if (report.refused) return;
  printLines(...listed(report.disabled, report.disabled_count, 'disabled user'));
  const roles = counted(report.roles_created.length, 'new role');
  printLines(`${report.dry_run ? 'Would import' : 'Imported'} ${counted(report.imported, 'user')} and ${roles}.`);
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
  for (const [label, count] of Object.entries(counts)) if (count > 0) printLines(`${label}: ${count}`);
  if (report.disabled_count > 0 && report.unchanged > 0) {
    printLines('An import disables nobody who is already here. For them, run: grantor users disable NAME');
  }
  if (report.dry_run) printLines('This was a dry run. Nothing was stored.');
}

function listed(findings: Finding[], total: number, kind: string): string[] {
  const lines = findings.map(
    ({ file, line, where, message }) =>
      `${file}${line ? `, line ${line}` : ''}${where ? `, ${where}` : ''}: ${kind}: ${message}`,
  );
  return total > lines.length ? [...lines, `And ${counted(total - lines.length, `more ${kind}`)}.`] : lines;
}
