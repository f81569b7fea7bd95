import { dirname, relative } from 'node:path';
import type { Command } from 'commander';
import { ConfigError } from '../platform/config/problems.ts';
import { writeStarter } from '../platform/config/starter.ts';
import type { Config } from '../platform/config/types.ts';
import { Refusal } from '../platform/refusal.ts';
import { counted } from '../platform/text/wording.ts';
import { loadForServing } from '../server/config.ts';
import { lookForWarnings } from '../tools/doctor/warnings.ts';
import type { Difference } from '../tools/plan/differences.ts';
import { type Plan, plan, RECENT_DAYS } from '../tools/plan/plan.ts';
import { configFile, readConfig } from './context.ts';
import { printJson, printLines, printNotice, printResult, wantsJson } from './output.ts';

const SIGNS = { added: '+', removed: '-', changed: '~' };

export async function init(command: Command): Promise<void> {
  const file = configFile(command);
  await writeStarter(file);
  printLines(`Wrote ${file}. It holds new secrets, so keep it private.`);
  printLines('Next, `grantor users add NAME` adds a user and `grantor serve` starts the server.');
}

export async function check(command: Command): Promise<void> {
  const file = configFile(command);
  const config = await loadOrReport(command, file, { file });
  const { issuer, clients } = config;
  const warnings = await lookForWarnings(config);
  for (const { message, advice } of warnings) printNotice(`Warning: ${message} ${advice}`);
  const result = {
    ok: true,
    file,
    issuer,
    clients: clients.size,
    problems: [],
    ...(warnings.length > 0 && { warnings }),
  };
  printResult(command, result, `${file} is valid: ${issuer}, with ${counted(clients.size, 'client')}.`);
}

/** Loads a file as a server would. With `--json`, its problems are printed, after `fields`, before they are thrown. */
async function loadOrReport(command: Command, file: string, fields = {}): Promise<Config> {
  try {
    return (await loadForServing(file)).config;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const problems =
      error instanceof ConfigError ? error.problems : [{ source: file, path: '', message: error.message }];
    printResult(command, { ok: false, ...fields, problems });
    throw error;
  }
}

export async function showPlan(command: Command, file: string): Promise<void> {
  const current = await readConfig(command);
  const proposed = await loadOrReport(command, file);
  // The new file will take the current one's place, so the same relative data_dir is the same folder.
  if (relative(dirname(file), proposed.data_dir) === relative(dirname(configFile(command)), current.data_dir)) {
    proposed.data_dir = current.data_dir;
  }
  const result = await plan(current, proposed);
  if (wantsJson(command)) printJson(result);
  else printPlan(result);
  if (!result.ok) throw new Refusal(`${file} would break something that was used in the last ${RECENT_DAYS} days.`);
  if (!wantsJson(command)) printLines(`Nothing that was used in the last ${RECENT_DAYS} days would break.`);
}

function lineOf({ path, change, before, after, needs_restart }: Difference): string {
  const values = [before, after].filter((value) => value !== undefined).map((value) => JSON.stringify(value));
  return `${SIGNS[change]} ${path}: ${values.join(' -> ')}${needs_restart ? '  (needs a restart)' : ''}`;
}

function printPlan({ differences, effects, usage_known }: Plan): void {
  if (differences.length === 0) printLines('No differences.');
  for (const difference of differences) printLines(lineOf(difference));
  printLines('');
  for (const { breaks, message } of effects) printLines(`${breaks ? 'BREAKS' : 'ok    '}  ${message}`);
  if (!usage_known) printLines('There is no database yet, so no use has been recorded.');
}
