import { isDeepStrictEqual } from 'node:util';
import { objectionOf } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import type { Upstream } from '../upstreams/connector.ts';
import { type Attributes, checkAttributes } from './attributes.ts';
import type { User } from './user.ts';

const NAMES = ['name', 'given_name', 'family_name'];

/**
 * Replaces what the user's upstream sent last time, and leaves what was set here. The user is locked. Gives whether
 * anything changed. An attribute that cannot be stored is left out, since the user could do nothing about a refusal.
 */
export async function replaceUpstreamAttributes(
  tx: Queryable,
  user: User,
  upstream: Upstream,
  offered: Attributes,
): Promise<boolean> {
  const [row] = await tx.query<{ sent: Attributes | null }>(
    'SELECT upstream_attributes AS sent FROM users WHERE id = $1',
    [user.id],
  );
  const before = row?.sent ?? (await presumedSent(tx, user, upstream));
  let attributes = Object.fromEntries(
    Object.entries(user.attributes).filter(([key, value]) => !isDeepStrictEqual(before[key], value)),
  );
  let sent: Attributes = {};
  for (const [key, value] of Object.entries(offered)) {
    const next = { ...attributes, [key]: value };
    if (value === undefined || value === null || objectionOf(() => checkAttributes(next))) continue;
    [attributes, sent] = [next, { ...sent, [key]: value }];
  }
  const changed = !isDeepStrictEqual(attributes, user.attributes);
  if (changed || !isDeepStrictEqual(sent, row?.sent)) {
    await tx.query('UPDATE users SET attributes = $2, upstream_attributes = $3, updated_at = $4 WHERE id = $1', [
      user.id,
      JSON.stringify(attributes),
      JSON.stringify(sent),
      changed ? new Date() : user.updatedAt,
    ]);
  }
  return changed;
}

/**
 * Where nothing was recorded, the audit trail tells which attributes were set here. If it no longer reaches back to
 * the user's creation, any of them may be an admin's, and all stay.
 */
async function presumedSent(tx: Queryable, user: User, upstream: Upstream): Promise<Attributes> {
  const keys = (upstream.connector.attributes ?? NAMES).filter((key) => key in user.attributes);
  if (keys.length === 0) return {};
  const events = await tx.query<{ event: string; details: { attributes?: string[] } }>(
    "SELECT event, details FROM audit_events WHERE user_id = $1 AND event IN ('user.created', 'user.updated')",
    [user.id],
  );
  if (!events.some(({ event }) => event === 'user.created')) return {};
  const setHere = new Set(events.flatMap(({ details }) => details.attributes ?? []));
  return Object.fromEntries(keys.filter((key) => !setHere.has(key)).map((key) => [key, user.attributes[key]]));
}
