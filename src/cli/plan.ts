import { dirname, relative } from 'node:path';
import type { Command } from 'commander';
import type { Config } from '../platform/config/types.ts';
import { Refusal } from '../platform/refusal.ts';
import type { Difference } from '../tools/plan/differences.ts';
import type { Plan } from '../tools/plan/plan.ts';
import { problemsOf } from './config.ts';
import { configFile, readConfig } from './context.ts';
import { printJson, printLine } from './output.ts';

const SIGNS = { added: '+', removed: '-', changed: '~' };

export function addPlanCommand(program: Command): void {
  program
    .command('plan')
    .description('show what a new config file would change, and exit 1 if that breaks something in use')
    .argument('<new-file>', 'the proposed config file')
    .option('--json', 'print JSON')
    .action(run);
}

async function run(file: string, { json }: { json?: boolean }, command: Command): Promise<void> {
  const { plan, RECENT_DAYS } = await import('../tools/plan/plan.ts');
  const current = await readConfig(command);
  const proposed = await loadProposed(file, json);
  // The new file will take the current one's place, so the same relative data_dir is the same folder.
  if (relative(dirname(file), proposed.data_dir) === relative(dirname(configFile(command)), current.data_dir)) {
    proposed.data_dir = current.data_dir;
  }
  const result = await plan(current, proposed);
  if (json) printJson(result);
  else print(result);
  if (!result.ok) throw new Refusal(`${file} would break something that was used in the last ${RECENT_DAYS} days.`);
  if (!json) printLine(`Nothing that was used in the last ${RECENT_DAYS} days would break.`);
}

async function loadProposed(file: string, json: boolean | undefined): Promise<Config> {
  const { loadForServing } = await import('../platform/config/serving.ts');
  try {
    return (await loadForServing(file)).config;
  } catch (error) {
    if (json && error instanceof Refusal) printJson({ ok: false, problems: problemsOf(error, file) });
    throw error;
  }
}

function lineOf({ path, change, before, after, needs_restart }: Difference): string {
  const values = [before, after].filter((value) => value !== undefined).map((value) => JSON.stringify(value));
  return `${SIGNS[change]} ${path}: ${values.join(' -> ')}${needs_restart ? '  (needs a restart)' : ''}`;
}

function print({ differences, effects, usage_known }: Plan): void {
  if (differences.length === 0) printLine('No differences.');
  for (const difference of differences) printLine(lineOf(difference));
  printLine('');
  for (const { breaks, message } of effects) printLine(`${breaks ? 'BREAKS' : 'ok    '}  ${message}`);
  if (!usage_known) printLine('There is no database yet, so no use has been recorded.');
}
