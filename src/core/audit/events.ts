import { inSeconds } from '../../platform/clock.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { sweep } from '../../platform/store/sweep.ts';
import { currentOrigin, type Origin } from './actor.ts';
import type { EventName } from './names.ts';
import { readRequestId } from './request-id.ts';

/** Never a secret, the value of an attribute, or text that an anonymous caller chose. */
export type Details = Record<string, string | number | boolean | readonly string[] | undefined>;

export interface NewEvent {
  event: EventName;
  /** Whom it is about, who need not be who did it. */
  userId?: string;
  clientId?: string;
  details?: Details;
}

export interface AuditEvent extends Origin {
  id: string;
  at: Date;
  event: EventName;
  user_id: string | null;
  username: string | null;
  client_id: string | null;
  details: Details;
}

export const EVENT_COLUMNS = 'id, at, event, actor, user_id, username, client_id, ip, request_id, details';

/** Give it the change's own transaction, so that both commit or neither does. */
export async function record(tx: Queryable, { event, userId, clientId, details = {} }: NewEvent): Promise<void> {
  const { actor, ip, request_id } = currentOrigin();
  await tx.query(
    `INSERT INTO audit_events
       (at, event, actor, user_id, username, freed_name_key, client_id, ip, request_id, details, logged)
     SELECT $1, $2, $3, $4, u.username, CASE WHEN $2 = 'user.deleted' THEN u.username_key END, $5, $6, $7, $8, false
     FROM (SELECT) one LEFT JOIN users u ON u.id = $4`,
    [new Date(), event, actor, userId, clientId, ip, request_id, JSON.stringify(details)],
  );
}

export interface EventQuery {
  /** Several are for a name that more than one user has had. See `userIdsNamed`. */
  userId?: string | string[];
  event?: string;
  clientId?: string;
  /** As it was pasted. The start of an id finds every request that begins so. */
  requestId?: string;
  since?: Date;
  limit: number;
  /** The `next` of the page before. */
  cursor?: string;
}

interface EventPage {
  events: AuditEvent[];
  /** Unset on the last page. */
  next: string | undefined;
}

/** Newest first. */
export async function listEvents(db: Queryable, query: EventQuery): Promise<EventPage> {
  const params: unknown[] = [];
  const param = (value: unknown): string => `$${params.push(value)}`;
  const conditions = ['true'];
  const { userId, event, clientId: client_id, requestId } = query;
  // With one user, a plain comparison lets the index give the order too.
  const user_id = Array.isArray(userId) && userId.length === 1 ? userId[0] : userId;
  for (const [column, value] of Object.entries({ user_id, event, client_id })) {
    if (value === undefined) continue;
    // Postgres refuses NUL, so no event has one.
    if (String(value).includes('\0')) return { events: [], next: undefined };
    conditions.push(Array.isArray(value) ? `${column} = ANY (${param(value)})` : `${column} = ${param(value)}`);
  }
  if (requestId !== undefined) {
    const range = readRequestId(requestId);
    if (!range) return { events: [], next: undefined };
    // These compare bytes, as the index does.
    conditions.push(`request_id ~>=~ ${param(range[0])} AND request_id ~<=~ ${param(range[1])}`);
  }
  if (query.since) conditions.push(`at >= ${param(query.since)}`);
  if (query.cursor !== undefined) {
    const [, time, id] = /^(\d{1,14})-(\d{1,18})$/.exec(query.cursor) ?? [];
    if (!id) throw new Refusal('That cursor is not from this list. Start again without one.');
    conditions.push(`(at, id) < (${param(new Date(Number(time)))}, ${param(id)})`);
  }
  const rows = await db.query<AuditEvent>(
    `SELECT ${EVENT_COLUMNS} FROM audit_events WHERE ${conditions.join(' AND ')}
     ORDER BY at DESC, id DESC LIMIT ${param(query.limit + 1)}`,
    params,
  );
  const events = rows.slice(0, query.limit);
  const last = rows.length > events.length ? events.at(-1) : undefined;
  return { events, next: last && `${last.at.getTime()}-${last.id}` };
}

const PAGE_SIZE = 1000;

/** Up to `limit` events, which may be Infinity, a page at a time. */
export async function* eventPages(db: Queryable, query: EventQuery): AsyncGenerator<AuditEvent[]> {
  let { limit, cursor } = query;
  do {
    const page = await listEvents(db, { ...query, limit: Math.min(limit, PAGE_SIZE), cursor });
    yield page.events;
    limit -= page.events.length;
    cursor = page.next;
  } while (cursor && limit > 0);
}

/** Who has this name now, and the deleted users whose username it was. `key` is its `nameKey`. */
export async function userIdsNamed(db: Queryable, key: string): Promise<string[]> {
  if (key.includes('\0')) return [];
  const rows = await db.query<{ user_id: string }>(
    'SELECT user_id FROM sign_in_names WHERE key = $1 UNION SELECT user_id FROM audit_events WHERE freed_name_key = $1',
    [key],
  );
  return rows.map((row) => row.user_id);
}

export function expireEvents(db: Queryable, retainSeconds: number, stopping?: AbortSignal): Promise<void> {
  return sweep(db, 'audit_events', 'at', inSeconds(-retainSeconds), stopping);
}
