import type { Command } from 'commander';
import { ConfigError, type Problem } from '../platform/config/problems.ts';
import { Refusal } from '../platform/refusal.ts';
import { counted } from '../platform/text/wording.ts';
import { configFile } from './context.ts';
import { printable, printJson, printLine } from './output.ts';

export function addConfigCommands(program: Command): void {
  program.command('init').description('write a starter config file with fresh secrets').action(init);
  program
    .command('check')
    .description('report every mistake in the config file')
    .option('--json', 'print the result as JSON')
    .action(check);
}

async function init(_options: unknown, command: Command): Promise<void> {
  const { writeStarter } = await import('../platform/config/starter.ts');
  const file = configFile(command);
  await writeStarter(file);
  printLine(`Wrote ${file}. It holds new secrets, so keep it private.`);
  printLine('Next, `grantor users add NAME` adds a user and `grantor serve` starts the server.');
}

async function check({ json }: { json?: boolean }, command: Command): Promise<void> {
  const { loadForServing } = await import('../platform/config/serving.ts');
  const file = configFile(command);
  try {
    const { config } = await loadForServing(file);
    const { issuer, clients } = config;
    const { lookForWarnings } = await import('../tools/doctor/warnings.ts');
    const warnings = await lookForWarnings(config);
    for (const { message, advice } of warnings) process.stderr.write(`${printable(`Warning: ${message} ${advice}`)}\n`);
    const valid = { ok: true, file, issuer, clients: clients.size, problems: [] };
    if (json) printJson(warnings.length > 0 ? { ...valid, warnings } : valid);
    else printLine(`${file} is valid: ${issuer}, with ${counted(clients.size, 'client')}.`);
  } catch (error) {
    if (json && error instanceof Refusal) printJson({ ok: false, file, problems: problemsOf(error, file) });
    throw error;
  }
}

export function problemsOf(error: Refusal, file: string): Problem[] {
  return error instanceof ConfigError ? error.problems : [{ source: file, path: '', message: error.message }];
}
