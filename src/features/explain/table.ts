import { isTooShortAnId, readRequestId, TOO_SHORT } from '../../core/audit/request-id.ts';
import type { Diagnosis } from '../../platform/cause.ts';
import { Conflict, Missing } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';

export interface Explanation extends Diagnosis {
  request_id?: string;
  at?: Date;
  route?: string;
  status?: number;
  error?: string;
  client_id?: string;
  user_id?: string;
}

export const MAX_TEXT = 600;

/** Short, and free of what Postgres refuses or a terminal obeys. */
function bounded(text: string): string {
  const cut = text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT - 1)}…` : text;
  return cut.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, '\ufffd');
}

export function fitToShow({ reason, asked, expected, fix }: Diagnosis): Diagnosis {
  return {
    reason: bounded(reason),
    asked: asked && bounded(asked),
    expected: expected && bounded(expected),
    fix: bounded(fix),
  };
}

export const KEEP_DAYS = 3;
/** The counts are small, and a chart looks further back. */
const COUNT_DAYS = 31;
/** For authenticated callers, and as many again for the others. */
export const MAX_ROWS = 20_000;
export const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

export interface Kept extends Explanation {
  request_id: string;
  at: Date;
  route: string;
  status: number;
  authenticated: boolean;
}

/** Also for a start that is too short, which is no token either. */
export function isRequestId(text: string): boolean {
  return readRequestId(text) !== undefined || isTooShortAnId(text);
}

const MAX_CANDIDATES = 5;

/** Takes an id as it was pasted. Refuses a start that is too short, or that several refusals begin with. */
export async function findExplanation(db: Queryable, pasted: string): Promise<Explanation | undefined> {
  if (isTooShortAnId(pasted)) throw new Missing(TOO_SHORT);
  const range = readRequestId(pasted);
  if (!range) return undefined;
  const rows = await db.query<{ at: Date; found: Explanation }>(
    `SELECT at, json_strip_nulls(to_json(r)) AS found FROM (
       SELECT request_id, at, route, status, error, client_id, user_id, reason, asked, expected, fix
       FROM refusals WHERE request_id BETWEEN $1 AND $2 AND expires_at > $3 ORDER BY at DESC LIMIT ${MAX_CANDIDATES}
     ) r`,
    [...range, new Date()],
  );
  if (rows.length > 1) {
    const candidates = rows.map(({ at, found }) => `${found.request_id} (${at.toISOString()})`).join(', ');
    throw new Conflict(`This id is ambiguous, as several refusals begin with it. Give more of it: ${candidates}.`);
  }
  const [row] = rows;
  return row && { ...row.found, at: row.at };
}

/** Oldest first, from the hour that `since` falls in. An hour with no refusal is left out. */
export function countRefusals(db: Queryable, since: Date): Promise<{ hour: Date; count: number }[]> {
  return db.query('SELECT hour, count::float8 AS count FROM refusal_counts WHERE hour > $1 ORDER BY hour', [
    new Date(+since - HOUR_MS),
  ]);
}

export async function saveRefusals(db: Queryable, refusals: Kept[]): Promise<void> {
  const rows = refusals.map((one) => ({ ...one, expires_at: new Date(+one.at + KEEP_DAYS * DAY_MS) }));
  await db.query(
    'INSERT INTO refusals SELECT * FROM json_populate_recordset(NULL::refusals, $1) ON CONFLICT DO NOTHING',
    [JSON.stringify(rows)],
  );
}

export async function addToCount(db: Queryable, hour: Date, count: number): Promise<void> {
  await db.query(
    `INSERT INTO refusal_counts AS c (hour, count, expires_at) VALUES ($1, $2, $3)
     ON CONFLICT (hour) DO UPDATE SET count = c.count + $2`,
    [hour, count, new Date(+hour + COUNT_DAYS * DAY_MS)],
  );
}

/** Deletes the oldest rows past the cap of each kind. */
export async function trimRefusals(db: Queryable): Promise<void> {
  for (const authenticated of [false, true]) {
    await db.query(
      `DELETE FROM refusals WHERE authenticated = $1
       AND at <= (SELECT at FROM refusals WHERE authenticated = $1 ORDER BY at DESC OFFSET $2 LIMIT 1)`,
      [authenticated, MAX_ROWS],
    );
  }
}
