import { inSeconds } from '../../platform/clock.ts';
import { Semaphore } from '../../platform/concurrency.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { eventsMatching, type Webhook } from './config.ts';

/** Replicas take up a new config at different times, so none may remove at once what it does not know. */
const FORGET_AFTER_SECONDS = 600;
const CONFIRM_EVERY_MS = 30_000;

/** Keeps `webhook_endpoints`, by which the database queues events, in step with this server's config. */
export class Endpoints {
  readonly #db: Queryable;
  readonly #turns = new Semaphore(1);
  #written: Webhook[] = [];
  #confirmedAt = 0;
  /** Since when this server has reached the database without a break. */
  #inTouchSince = 0;

  constructor(db: Queryable) {
    this.#db = db;
  }

  /** Asks nothing of the database unless the config is new or a confirmation is due. */
  follow(current: () => Webhook[]): Promise<void> {
    return this.#turns.run(async () => {
      const webhooks = current();
      const isNew = webhooks !== this.#written;
      if (!isNew && Math.abs(Date.now() - this.#confirmedAt) < CONFIRM_EVERY_MS) return;
      const since = this.#inTouchSince || Date.now();
      this.#inTouchSince = 0;
      await this.#write(webhooks, isNew);
      // After an outage, the other replicas get their time to confirm theirs.
      if (Date.now() - since > FORGET_AFTER_SECONDS * 1000) await this.#forgetUnseen();
      this.#written = webhooks;
      this.#confirmedAt = Date.now();
      this.#inTouchSince = since;
    });
  }

  /** The config that was loaded last says which events an endpoint gets. */
  async #write(webhooks: Webhook[], isNew: boolean): Promise<void> {
    for (const { id, events } of webhooks) {
      await this.#db.query(
        `INSERT INTO webhook_endpoints AS w (id, events, seen_at) VALUES ($1, $2, $3)
         ON CONFLICT (id) DO UPDATE SET seen_at = $3, events = CASE WHEN $4 OR w.events = '{}' THEN $2 ELSE w.events END`,
        [id, [...new Set(events.flatMap(eventsMatching))], new Date(), isNew],
      );
    }
    for (const { id } of this.#written) {
      if (webhooks.some((kept) => kept.id === id)) continue;
      await this.#db.query("UPDATE webhook_endpoints SET events = '{}' WHERE id = $1", [id]);
    }
  }

  async #forgetUnseen(): Promise<void> {
    await this.#db.query('DELETE FROM webhook_endpoints WHERE seen_at < $1', [inSeconds(-FORGET_AFTER_SECONDS)]);
    await this.#db.query(
      'DELETE FROM webhook_queue q WHERE NOT EXISTS (SELECT FROM webhook_endpoints WHERE id = q.endpoint)',
    );
  }
}
