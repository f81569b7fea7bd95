import { expireEvents } from '../core/audit/events.ts';
import { AUDIT_FLUSH_MS, AUDIT_LOG_MS, type Trail } from '../core/audit/trail.ts';
import { removeUnusedStrangers } from '../core/clients/strangers/table.ts';
import { USAGE_FLUSH_MS } from '../core/clients/usage/recorder.ts';
import { PRUNE_POLL_MS, rolePruner } from '../core/upstreams/prune-roles.ts';
import type { Job } from '../platform/repeat.ts';
import type { Queryable } from '../platform/store/database.ts';
import { sweep } from '../platform/store/sweep.ts';
import type { Host } from '../web/feature.ts';
import { FEATURES } from './features.ts';

const SWEEP_PAUSE_MS = 5000;

const EXPIRING = [
  ...['sessions', 'codes', 'refresh_tokens', 'grants', 'revoked_tokens'],
  ...['short_lived', 'allowances', 'mail_queue', 'links'],
  ...FEATURES.flatMap(({ sweeps }) => sweeps ?? []),
];

export async function sweepExpired(db: Queryable, stopping?: AbortSignal): Promise<void> {
  for (const table of EXPIRING) await sweep(db, table, 'expires_at', new Date(), stopping);
}

/** The background work that belongs to no feature. */
export function coreJobs({ db, now }: Host, trail: Trail): Job[] {
  const job = (everyMs: number, failure: string, run: Job['run']): Job => ({ everyMs, failure, run });
  return [
    {
      ...job(USAGE_FLUSH_MS, 'the use of clients could not be written', () => now().usage.flush(db, now().sealer)),
      failureAtStop: 'recent use was lost',
    },
    job(AUDIT_FLUSH_MS, 'audit events could not be written', () => trail.flush(db)),
    job(AUDIT_LOG_MS, 'audit events could not be read', (stopping) => trail.logChanges(db, stopping)),
    job(SWEEP_PAUSE_MS, 'old audit events were not swept', (stopping) =>
      expireEvents(db, now().config.audit.retain, stopping),
    ),
    job(SWEEP_PAUSE_MS, 'expired rows were not swept', (stopping) => sweepExpired(db, stopping)),
    job(SWEEP_PAUSE_MS, 'unused clients were not removed', async (stopping) => {
      const { client_registration } = now().config;
      if (client_registration) await removeUnusedStrangers(db, client_registration, stopping);
    }),
    job(
      PRUNE_POLL_MS,
      'roles that are no longer mapped were not removed',
      rolePruner(db, () => now().config.upstreams),
    ),
  ];
}
