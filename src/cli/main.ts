import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { Refusal, Unavailable } from '../platform/refusal.ts';
import { addCommands } from './commands.ts';
import { printableLines } from './output.ts';

const FAILED = 1;
const WRONG_USAGE = 2;

/** Runs the command in `argv`, which is shaped like `process.argv`, and sets the exit status. */
export async function main(argv: string[]): Promise<void> {
  // A failed write arrives twice: as an event, and from the command that was waiting on it.
  const reported = new Set<unknown>();
  const reportOnce = (error: unknown) => {
    if (!reported.has(error)) report(error);
    reported.add(error);
  };
  // Exiting here would skip a command's clean-up, such as stopping the database that it started.
  process.stdout.on('error', reportOnce);
  process.stderr.on('error', () => {});
  try {
    await createProgram().parseAsync(argv);
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
    else reportOnce(error);
  }
}

function createProgram(): Command {
  const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  // Commands inherit the settings that the program has when they are added.
  const program = new Command('grantor')
    .description(description)
    .version(version)
    .option('--config <file>', 'the config file (default: $GRANTOR_CONFIG, then grantor.yaml)')
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();
  addCommands(program);
  return program;
}

function report(error: unknown): void {
  // The reader has seen enough, as in `grantor users list | head`.
  if (error instanceof Error && 'code' in error && error.code === 'EPIPE') return;
  process.stderr.write(`${printableLines(describe(error))}\n`);
  process.exitCode = FAILED;
}

function describe(error: unknown): string {
  if (error instanceof Refusal && error.hint) return `${error.message} ${error.hint}`;
  if (error instanceof Refusal || error instanceof Unavailable) return error.message;
  if (!(error instanceof Error)) return String(error);
  if (process.env.GRANTOR_DEBUG) return error.stack ?? error.message;
  return `${error.message}\nThis was unexpected. Set GRANTOR_DEBUG=1 to see where it happened.`;
}
