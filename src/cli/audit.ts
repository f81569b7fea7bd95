import { type Command, InvalidArgumentError, Option } from 'commander';
import type { AuditEvent } from '../core/audit/events.ts';
import { EVENT_NAMES } from '../core/audit/names.ts';
import { meantUserId, type Reading } from '../core/users/names/meaning.ts';
import { nameKey } from '../core/users/names/syntax.ts';
import { inSeconds } from '../platform/clock.ts';
import type { Queryable } from '../platform/store/database.ts';
import { withStore } from './context.ts';
import { printJsonPages, printTablePages } from './output.ts';

const DEFAULT_LIMIT = 100;
const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

interface Options {
  user?: string;
  by?: Reading['by'];
  since?: Date;
  event?: string;
  client?: string;
  limit?: number;
  json?: boolean;
}

function parseSince(text: string): Date {
  const [, amount, unit = ''] = /^(\d{1,9})([smhd])$/.exec(text) ?? [];
  const seconds = UNIT_SECONDS[unit];
  if (seconds) return inSeconds(-Math.min(Number(amount) * seconds, Date.now() / 1000));
  const date = new Date(/^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(text) ? text : Number.NaN);
  if (!Number.isNaN(date.getTime())) return date;
  throw new InvalidArgumentError('Give a duration such as 30m, 1h or 7d, or a time such as 2030-01-31T12:00Z.');
}

function parseLimit(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number of at least 1.');
  return Number(text);
}

async function* rowsOf(pages: AsyncIterable<AuditEvent[]>): AsyncGenerator<string[][]> {
  for await (const events of pages) {
    yield events.map(({ at, event, actor, user_id, username, client_id, ip, request_id, details }) => [
      at.toISOString().replace(/\.\d+/, ''),
      event,
      username ?? user_id ?? '',
      actor === user_id ? (username ?? actor) : actor,
      client_id ?? '',
      ip ?? '',
      request_id ?? '',
      Object.entries(details)
        .map(([key, value]) => `${key}=${JSON.stringify(value)}`)
        .join(' '),
    ]);
  }
}

/** An id means its own user. A name also means the deleted users who had it. */
async function idsMeant(db: Queryable, user: string, reading: Reading): Promise<string[]> {
  const { userIdsNamed } = await import('../core/audit/events.ts');
  const meant = await meantUserId(db, user, reading);
  const isId = reading.by === 'id' || (meant !== undefined && nameKey(meant) === nameKey(user));
  const named = isId ? [] : await userIdsNamed(db, nameKey(user));
  return named.length > 0 ? named : [meant ?? user];
}

function show({ user, by, since, event, client, limit, json }: Options, command: Command): Promise<void> {
  return withStore(command, async ({ db }, { upstreams }) => {
    const { eventPages } = await import('../core/audit/events.ts');
    const pages = eventPages(db, {
      userId: user === undefined ? undefined : await idsMeant(db, user, { by, upstreams }),
      event,
      clientId: client,
      since,
      limit: limit ?? (since ? Number.POSITIVE_INFINITY : DEFAULT_LIMIT),
    });
    if (json) return printJsonPages(pages);
    await printTablePages(['TIME', 'EVENT', 'USER', 'BY', 'CLIENT', 'FROM', 'REQUEST', 'DETAILS'], rowsOf(pages));
  });
}

export function addAuditCommand(program: Command): void {
  program
    .command('audit')
    .description('show the audit trail, newest first')
    .option('--user <name>', 'about this user, even a deleted one')
    .addOption(
      new Option('--by <kind>', 'take --user only as this, where it can mean two users').choices(['id', 'name']),
    )
    .option('--since <when>', 'a duration such as 1h, or a time', parseSince)
    .addOption(new Option('--event <name>', 'of this kind').choices(EVENT_NAMES))
    .option('--client <id>', 'about this client')
    .option('--limit <n>', `at most this many (default: ${DEFAULT_LIMIT}, or all with --since)`, parseLimit)
    .option('--json', 'print JSON')
    .action(show);
}
