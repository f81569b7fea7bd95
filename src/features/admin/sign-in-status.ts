import { listEvents } from '../../core/audit/events.ts';
import type { Services } from '../../core/services.ts';
import type { User } from '../../core/users/user.ts';
import type { Queryable } from '../../platform/store/database.ts';

interface Attempt {
  at: Date;
  client_id: string | null;
  request_id: string | null;
}

interface Refused extends Attempt {
  reason: string;
  fix: string | null;
}

/** What answers "I cannot get in". It reaches back as far as the audit trail does. */
export interface SignInStatus {
  locked_until: Date | null;
  last_sign_in: (Attempt & { ip: string | null }) | null;
  last_refusal: Refused | null;
}

/** The audit trail has failed sign-ins for long. `refusals` has a few days of every kind, with what to do. */
async function lastRefusal(db: Queryable, userId: string): Promise<Refused | null> {
  const [failed] = (await listEvents(db, { userId, event: 'login.failed', limit: 1 })).events;
  const [explained] = await db.query<Refused>(
    `SELECT at, client_id, request_id, reason, fix FROM refusals WHERE expires_at > $3
       AND (user_id = $1 OR request_id = $2) ORDER BY at DESC LIMIT 1`,
    [userId, failed?.request_id, new Date()],
  );
  if (explained && (!failed || explained.at >= failed.at || explained.request_id === failed.request_id))
    return explained;
  return failed
    ? { ...failed, reason: String(failed.details.reason ?? 'unknown').replaceAll('_', ' '), fix: null }
    : null;
}

export async function signInStatus({ db, throttle }: Services, user: User): Promise<SignInStatus> {
  const [locked_until, { events }, last_refusal] = await Promise.all([
    throttle.lockedUntil(user),
    listEvents(db, { userId: user.id, event: 'login.succeeded', limit: 1 }),
    lastRefusal(db, user.id),
  ]);
  return { locked_until, last_sign_in: events[0] ?? null, last_refusal };
}
