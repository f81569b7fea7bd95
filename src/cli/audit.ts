import type { Command } from 'commander';
import { type AuditEvent, eventPages, userIdsNamed } from '../core/audit/events.ts';
import { meantUserId, type Reading } from '../core/users/names/meaning.ts';
import { nameKey } from '../core/users/names/syntax.ts';
import type { Queryable } from '../platform/store/database.ts';
import { withStore } from './context.ts';
import { DEFAULT_AUDIT_LIMIT } from './option-values.ts';
import { printPages, timestamp } from './output.ts';

const HEADERS = ['TIME', 'EVENT', 'USER', 'BY', 'CLIENT', 'FROM', 'REQUEST', 'DETAILS'];

interface Options {
  user?: string;
  by?: Reading['by'];
  since?: Date;
  event?: string;
  client?: string;
  limit?: number;
}

function rowOf({ at, event, actor, user_id, username, client_id, ip, request_id, details }: AuditEvent): string[] {
  const pairs = Object.entries(details).map(([key, value]) => `${key}=${JSON.stringify(value)}`);
  const by = actor === user_id ? (username ?? actor) : actor;
  return [timestamp(at), event, username ?? user_id, by, client_id, ip, request_id, pairs.join(' ')].map(
    (cell) => cell ?? '',
  );
}

/** An id means its own user. A name also means the deleted users who had it. */
async function idsMeant(db: Queryable, user: string, reading: Reading): Promise<string[]> {
  const meant = await meantUserId(db, user, reading);
  const isId = reading.by === 'id' || (meant !== undefined && nameKey(meant) === nameKey(user));
  const named = isId ? [] : await userIdsNamed(db, nameKey(user));
  return named.length > 0 ? named : [meant ?? user];
}

export function run(command: Command, { user, by, since, event, client, limit }: Options): Promise<void> {
  return withStore(command, async ({ db }, { upstreams }) => {
    const pages = eventPages(db, {
      userId: user === undefined ? undefined : await idsMeant(db, user, { by, upstreams }),
      event,
      clientId: client,
      since,
      limit: limit ?? (since ? Number.POSITIVE_INFINITY : DEFAULT_AUDIT_LIMIT),
    });
    await printPages(command, pages, { headers: HEADERS, row: rowOf });
  });
}
