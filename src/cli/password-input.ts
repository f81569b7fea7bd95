import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import type { Command } from 'commander';
import { MAX_TYPED_PASSWORD_LENGTH } from '../core/users/passwords.ts';
import { Refusal } from '../platform/refusal.ts';

/** Enough for the longest password in UTF-8. */
const MAX_INPUT_BYTES = 4 * MAX_TYPED_PASSWORD_LENGTH;

/** Gets a new password. `check` may refuse it, which spares typing it a second time. */
type PasswordSource = (check: (password: string) => void) => Promise<string>;

/** Settles where the password comes from before any work starts. A terminal is only asked when the source is called. */
export async function passwordSource(command: Command): Promise<PasswordSource> {
  if (command.opts<{ passwordStdin?: boolean }>().passwordStdin) {
    // At a terminal, reading plainly would show the password as it is typed.
    if (process.stdin.isTTY) return ask;
    const password = await readPassword(process.stdin);
    return async () => password;
  }
  if (!process.stdin.isTTY) {
    command.error('error: there is no terminal to ask for the password. Pipe it in, and add --password-stdin.');
  }
  return ask;
}

/** All of the input, less a BOM and one final line break, which editors and `echo` add unasked. */
export async function readPassword(input: AsyncIterable<Buffer>): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of input) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > MAX_INPUT_BYTES) throw new Refusal('A password can have at most 1,024 characters.');
  }
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes).replace(/\r?\n$/, '');
  } catch {
    throw new Refusal('The password on standard input is not UTF-8. Save or send it as UTF-8.');
  }
}

async function ask(check: (password: string) => void): Promise<string> {
  // Readline turns the terminal's echo off and edits the line. Its own echo goes nowhere.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  // After Ctrl-Z and `fg`, readline stays paused until it is told otherwise.
  terminal.on('SIGCONT', () => terminal.resume());
  // The iterator keeps a second line that is pasted together with the first. Ctrl-C and Ctrl-D end it.
  const lines = terminal[Symbol.asyncIterator]();
  const answer = async (prompt: string): Promise<string> => {
    process.stderr.write(prompt);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) throw new Refusal('Cancelled. Nothing was changed.');
    return line.value;
  };
  try {
    const password = await answer('Password: ');
    check(password);
    if ((await answer('Password again: ')) !== password)
      throw new Refusal('The two passwords differ. Nothing was changed.');
    return password;
  } finally {
    terminal.close();
  }
}
