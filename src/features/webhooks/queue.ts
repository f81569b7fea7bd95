import { type Leased, Queue } from '../../platform/queue.ts';
import type { Queryable } from '../../platform/store/database.ts';

/** For each webhook. Some tens of megabytes. */
const MAX_WAITING = 100_000;
/** So that one statement stays short. */
const DROP_AT_ONCE = 20_000;

export interface Delivery extends Leased {
  endpoint: string;
  event: string;
  at: Date;
  data: unknown;
}

/** A trigger on `audit_events` fills it. */
export const webhookQueue = new Queue<Delivery>({
  table: 'webhook_queue',
  recipient: 'endpoint',
  columns: 'endpoint, event, at, data',
  order: 'event_id',
  leaseSeconds: 45,
});

export async function noteDelivered(db: Queryable, delivery: Delivery): Promise<void> {
  await webhookQueue.remove(db, delivery);
  await db.query('UPDATE webhook_endpoints SET delivered_at = $2 WHERE id = $1', [delivery.endpoint, new Date()]);
}

/** Gives up what has expired or is past the limit, and gives how many. Anyone can cause a login event, so those go first. */
export async function dropExcess(db: Queryable, endpoint: string, most = MAX_WAITING): Promise<number> {
  const [dropped] = await db.query<{ count: number }>(
    `WITH gone AS (
       DELETE FROM webhook_queue WHERE id = ANY (ARRAY(
         SELECT id FROM webhook_queue WHERE endpoint = $1 AND expires_at <= $2 LIMIT ${DROP_AT_ONCE}
       ) || ARRAY(
         SELECT id FROM webhook_queue WHERE endpoint = $1 AND expires_at > $2
           AND (SELECT count(*) FROM webhook_queue WHERE endpoint = $1) > $3
         ORDER BY event LIKE 'login.%', event_id DESC OFFSET $3 LIMIT ${DROP_AT_ONCE}
       )) RETURNING 1
     )
     UPDATE webhook_endpoints SET dropped = dropped + count, dropped_at = $2
     FROM (SELECT count(*)::int FROM gone) counted WHERE id = $1 AND count > 0 RETURNING count`,
    [endpoint, new Date(), most],
  );
  return dropped?.count ?? 0;
}
