import { setTimeout } from 'node:timers/promises';
import type { Command } from 'commander';
import { Clients } from '../core/clients/clients.ts';
import { ringOf } from '../core/keys/ring.ts';
import { readKeys } from '../core/keys/table.ts';
import { findUserById } from '../core/users/user.ts';
import { type Explanation, findExplanation, isRequestId, KEEP_DAYS } from '../features/explain/table.ts';
import { explainToken } from '../features/explain/token.ts';
import { Refusal } from '../platform/refusal.ts';
import { withStore } from './context.ts';
import { printResult } from './output.ts';

const MAX_INPUT = 65_536;
/** A server writes its refusals in batches, so one that has just happened may be a moment away. */
const SECOND_LOOK_MS = 400;
const USAGE = 'Give a request id, as in the X-Request-Id header or its first 8 digits, or a token on standard input.';
const UNKNOWN = `No refusal is kept under this request id. It may be that:
- the request was not refused, or not by a protocol route, a page or the admin API;
- it was more than ${KEEP_DAYS} days ago;
- it came in a flood of refusals, or while the database was down;
- this config names another database than the server's.
The server's log has a line with the id and the reason.`;

type Shown = Explanation & { active?: boolean; username?: string };

async function readInput(): Promise<string> {
  if (process.stdin.isTTY) process.stderr.write('Paste a token, then press Enter and Ctrl-D.\n');
  let input = '';
  for await (const chunk of process.stdin.setEncoding('utf8')) {
    input += chunk;
    if (input.length > MAX_INPUT) throw new Refusal('Standard input is too long to be a token.');
  }
  if (input.trim() === '') throw new Refusal(USAGE);
  return input;
}

function lookUp(command: Command, input: string): Promise<Shown> {
  return withStore(command, async ({ db, sealer }, config) => {
    const named = async (found: Shown): Promise<Shown> => ({
      ...found,
      username: found.user_id && (await findUserById(db, found.user_id))?.username,
    });
    if (!isRequestId(input)) {
      const ring = ringOf(await readKeys(db), sealer, config.keys);
      return named(await explainToken({ db, config, clients: new Clients(config, db), ring }, input));
    }
    let found = await findExplanation(db, input);
    if (!found) {
      await setTimeout(SECOND_LOOK_MS);
      found = await findExplanation(db, input);
    }
    if (!found) throw new Refusal(UNKNOWN);
    return named(found);
  });
}

function linesOf(found: Shown): string[] {
  const lines = {
    Token: found.active === undefined ? undefined : found.active ? 'active' : 'not active',
    Request: found.request_id,
    When: found.at?.toISOString(),
    Answer: found.route && `${found.status} ${found.error ?? '(the token is not active)'} from ${found.route}`,
    Client: found.client_id,
    User: found.username ? `${found.user_id} (${found.username})` : found.user_id,
    Reason: found.reason,
    Asked: found.asked,
    Expected: found.expected,
    Fix: found.fix,
  };
  return Object.entries(lines).flatMap(([label, text]) => (text ? `${label}:`.padEnd(10) + text : []));
}

export async function run(command: Command, id: string | undefined): Promise<void> {
  const named = id === '-' ? undefined : id;
  // The argument is not repeated, as it may be a token.
  if (named !== undefined && !isRequestId(named)) throw new Refusal(`That is not a request id. ${USAGE}`);
  const found = await lookUp(command, named ?? (await readInput()));
  printResult(command, found, ...linesOf(found));
}
