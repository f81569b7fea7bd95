import { readWebhookStates, type WebhookState } from '../../core/audit/webhook-states.ts';
import { inSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { type Finding, fault, ok, warning } from './finding.ts';

/** A shorter outage may be the app's own deploy. */
const FAULT_AFTER_SECONDS = 3600;
const RECENT_SECONDS = 7 * 86_400;

function findingOf({ id, origin, status, waiting, reason, oldest_at, dropped, dropped_at }: WebhookState): Finding {
  const name = `The webhook ${id}, at ${origin},`;
  const backlog = waiting === 1 ? '1 event waits' : `${waiting} events wait`;
  const isLate = oldest_at !== null && oldest_at < inSeconds(-FAULT_AFTER_SECONDS);
  if (status === 'new') return ok('webhooks', `${name} gets events once a server has loaded this config.`);
  if (status === 'failing') {
    const advice = 'Check its url, and that the app is running and has the same secret. Events then go by themselves.';
    return (isLate ? fault : warning)('webhooks', `${name} is failing (${reason}). ${backlog}.`, advice);
  }
  if (isLate) return warning('webhooks', `${name} is over an hour behind. ${backlog}.`, 'Check that a server runs.');
  if (dropped_at && dropped_at > inSeconds(-RECENT_SECONDS)) {
    const message = `${name} has missed events: ${dropped} given up, the last at ${dropped_at.toISOString()}.`;
    return warning('webhooks', message, 'Bring the app up to date from `grantor audit`.');
  }
  return ok('webhooks', `${name} has no failed delivery waiting.`);
}

/** From the queue alone. It sends nothing. */
export async function checkWebhooks(db: Queryable, { webhooks }: Config): Promise<Finding[]> {
  return (await readWebhookStates(db, webhooks)).map(findingOf);
}
