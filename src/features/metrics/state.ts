import { Gauge, type Registry } from 'prom-client';
import { rotatesAt } from '../../core/keys/schedule.ts';
import type { StoredKey } from '../../core/keys/table.ts';
import type { Hasher } from '../../core/users/hasher.ts';
import { withTimeout } from '../../platform/concurrency.ts';
import type { Config } from '../../platform/config/types.ts';
import { readBacklog } from '../../platform/mail/backlog.ts';
import { CAUSES } from '../../platform/mail/failure.ts';
import type { Database } from '../../platform/store/database.ts';
import type { ShortLived } from '../../platform/store/short-lived.ts';

/** A scrape has to be answered during an outage too, well within Prometheus's timeout. */
const PROBE_MS = 1000;

export interface Observed {
  keys: StoredKey[];
  services: { config: Config; db: Database; hasher: Hasher; shortLived: ShortLived };
}

type Samples = [label: string, value: number][];

/** Undefined if it fails or is late. */
function inTime<T>(probe: Promise<T>): Promise<T | undefined> {
  return withTimeout(probe, PROBE_MS, () => undefined).catch(() => undefined);
}

async function answers(probe: Promise<unknown>): Promise<number> {
  return (await inTime(probe.then(() => 1))) ?? 0;
}

async function waitingMail({ services }: Observed): Promise<Samples> {
  const backlog = await inTime(readBacklog(services.db));
  if (!backlog) return [];
  return Object.keys(CAUSES).map((cause) => [cause, backlog.find((each) => each.cause === cause)?.count ?? 0]);
}

function ofActiveKeys({ keys }: Observed, since: (key: StoredKey) => Date): Samples {
  return keys
    .filter((key) => key.state === 'active')
    .map((key) => [key.algorithm, Math.max(0, Date.now() - +since(key)) / 1000]);
}

/** Gauges that are read at each scrape. They have no samples while the server waits for its database. */
export function addStateMetrics(registry: Registry, observed: () => Observed | undefined): void {
  const gauge = (name: string, help: string, label: string, read: (now: Observed) => Samples | Promise<Samples>) =>
    new Gauge({
      name,
      help,
      labelNames: [label],
      registers: [registry],
      async collect() {
        const now = observed();
        const samples = now ? await read(now) : [];
        this.reset();
        for (const [value, sample] of samples) this.set({ [label]: value }, sample);
      },
    });

  gauge('grantor_password_hashes', 'Password hashes that run, or wait for their turn.', 'state', ({ services }) =>
    Object.entries(services.hasher.load),
  );
  gauge(
    'grantor_db_pool_connections',
    'Connections to Postgres, and calls that wait for one.',
    'state',
    ({ services }) => Object.entries(services.db.load),
  );
  gauge('grantor_store_up', 'Whether the store answered within a second.', 'store', async ({ services }) => {
    const postgres = answers(services.db.query('SELECT 1'));
    const redis: Samples = services.config.redis_url ? [['redis', await answers(services.shortLived.ping())]] : [];
    return [['postgres', await postgres], ...redis];
  });
  gauge('grantor_mail_waiting', 'Queued mail whose last attempt failed.', 'cause', waitingMail);
  gauge('grantor_signing_key_age_seconds', 'How long the active key has been signing.', 'algorithm', (now) =>
    ofActiveKeys(now, (key) => key.activated_at ?? key.created_at),
  );
  gauge('grantor_signing_key_overdue_seconds', 'How long ago it should have been rotated.', 'algorithm', (now) =>
    ofActiveKeys(now, (key) => rotatesAt(now.keys, key, now.services.config.keys)),
  );
}
