import type { Queryable } from '../../platform/store/database.ts';

/** How the deliveries to one webhook stand. */
export interface WebhookState {
  id: string;
  /** The rest of its URL may hold a credential. */
  origin: string;
  /** `new` until a server has loaded it. */
  status: 'ok' | 'failing' | 'new';
  waiting: number;
  /** Those of `waiting` whose last attempt failed. */
  failed: number;
  /** Of the latest failure among them. */
  reason: string | null;
  oldest_at: Date | null;
  delivered_at: Date | null;
  dropped: number;
  dropped_at: Date | null;
}

export function readWebhookStates(db: Queryable, webhooks: { id: string; url: string }[]): Promise<WebhookState[]> {
  if (webhooks.length === 0) return Promise.resolve([]);
  return db.query<WebhookState>(
    `SELECT c.id, origin, CASE WHEN e.id IS NULL THEN 'new' WHEN failed > 0 THEN 'failing' ELSE 'ok' END AS status,
       waiting, failed, oldest_at, delivered_at, coalesce(dropped, 0)::float8 AS dropped, dropped_at, (
         SELECT reason FROM webhook_queue WHERE failed > 0 AND endpoint = c.id AND reason IS NOT NULL
         ORDER BY failed_at DESC LIMIT 1
       )
     FROM unnest($1::text[], $2::text[]) WITH ORDINALITY c (id, origin, place)
     LEFT JOIN webhook_endpoints e ON e.id = c.id, LATERAL (
       SELECT count(*)::int AS waiting, count(reason)::int AS failed, min(at) AS oldest_at
       FROM webhook_queue WHERE endpoint = c.id
     ) queued ORDER BY place`,
    [webhooks.map(({ id }) => id), webhooks.map(({ url }) => new URL(url).origin)],
  );
}
