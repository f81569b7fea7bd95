import type { Logger } from 'pino';
import type { Database } from '../../platform/store/database.ts';
import { currentOrigin, currentRequestScope, type Origin } from './actor.ts';
import { type AuditEvent, EVENT_COLUMNS, type NewEvent } from './events.ts';

export const AUDIT_FLUSH_MS = 100;
export const AUDIT_LOG_MS = 400;
/** A few megabytes, and minutes of logins at the rate that hashing allows. */
const MAX_WAITING = 10_000;
/** Anyone can cause one, so they must neither fill the table nor crowd out other events. The rest go to the log. */
const MAX_FAILURES_AN_HOUR = 3000;
const BATCH = 500;
/** No user's name is longer. */
const MAX_KEY_LENGTH = 1536;

export interface Observation extends NewEvent {
  /** In place of `userId`: the `nameKey` of what was typed. It only finds the user, and is never stored or logged. */
  nameKey?: string;
}

type Waiting = Observation & Origin & { at: Date };

/** Notes what a request did that changed nothing, such as a login, without making it wait. */
export function observe(observation: Observation): void {
  const scope = currentRequestScope();
  scope?.trail.add({ clientId: scope.exchange.client, ...observation });
}

/** A server's side of the audit: it writes observations in batches, and puts every event in the log. */
export class Trail {
  readonly #log: Logger;
  readonly #waiting: Waiting[] = [];
  #failures = { hour: 0, count: 0 };

  constructor(log: Logger) {
    this.#log = log;
  }

  add({ nameKey, ...event }: Observation): void {
    const findable = nameKey !== undefined && nameKey.length <= MAX_KEY_LENGTH && !nameKey.includes('\0');
    const entry = { ...event, ...currentOrigin(), nameKey: findable ? nameKey : undefined, at: new Date() };
    if (this.#hasRoomFor(event)) this.#waiting.push(entry);
    else this.#logUnstored(entry);
  }

  #hasRoomFor({ event }: NewEvent): boolean {
    if (event !== 'login.failed') return this.#waiting.length < MAX_WAITING;
    const hour = Math.floor(Date.now() / 3_600_000);
    if (hour !== this.#failures.hour) this.#failures = { hour, count: 0 };
    return ++this.#failures.count <= MAX_FAILURES_AN_HOUR && this.#waiting.length < MAX_WAITING / 2;
  }

  /** One call at a time. What it cannot write waits for the next. */
  async flush(db: Database): Promise<void> {
    for (let left = this.#waiting.length; left > 0; left -= BATCH) {
      const batch = this.#waiting.slice(0, BATCH);
      const rows = batch.map(({ details = {}, ...rest }) => ({ ...rest, details: JSON.stringify(details) }));
      // Outside a transaction, a statement that we had given up on could still commit, and be written again.
      const events = await db.transaction((tx) =>
        tx.query<AuditEvent>(
          `INSERT INTO audit_events (at, event, actor, user_id, username, client_id, ip, request_id, details, logged)
           SELECT at, event, actor, coalesce("userId", u.id), u.username, "clientId", ip, request_id, details::json, true
           FROM unnest($1::timestamptz[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::text[],
                       $8::text[], $9::text[])
             WITH ORDINALITY e (at, event, actor, "userId", "nameKey", "clientId", ip, request_id, details, place)
           LEFT JOIN users u ON u.id = coalesce("userId", (SELECT user_id FROM sign_in_names WHERE key = "nameKey"))
           ORDER BY place RETURNING ${EVENT_COLUMNS}`,
          (['at', 'event', 'actor', 'userId', 'nameKey', 'clientId', 'ip', 'request_id', 'details'] as const).map(
            (column) => rows.map((row) => row[column]),
          ),
        ),
      );
      this.#waiting.splice(0, batch.length);
      this.#logStored(events);
    }
  }

  /** Logs the changes that have committed, whichever process made them. Of several replicas, one gets each. */
  async logChanges(db: Database, stopping?: AbortSignal): Promise<void> {
    while (!stopping?.aborted && (await db.query('SELECT FROM audit_events WHERE NOT logged LIMIT 1')).length > 0) {
      const events = await db.transaction((tx) =>
        tx.query<AuditEvent>(
          `WITH taken AS (
             UPDATE audit_events SET logged = true WHERE id = ANY (ARRAY(
               SELECT id FROM audit_events WHERE NOT logged ORDER BY id LIMIT ${BATCH} FOR UPDATE SKIP LOCKED
             )) RETURNING ${EVENT_COLUMNS}
           ) SELECT * FROM taken ORDER BY id`,
        ),
      );
      this.#logStored(events);
      if (events.length < BATCH) return;
    }
  }

  /** Never throws. What the database does not take goes to the log alone. */
  async close(db: Database): Promise<void> {
    try {
      await this.flush(db);
      await this.logChanges(db);
    } catch {
      for (const entry of this.#waiting.splice(0)) this.#logUnstored(entry);
    }
  }

  /** Nested, so that a request still has one line with its `request_id` at the top. */
  #logStored(events: AuditEvent[]): void {
    for (const { event, ...audit } of events) this.#log.info({ event, audit }, 'audit');
  }

  #logUnstored({ event, at, actor, userId, clientId, ip, request_id, details }: Waiting): void {
    const audit = { at, actor, user_id: userId, client_id: clientId, ip, request_id, details };
    this.#log.warn({ event, audit }, 'audit event not stored');
  }
}
