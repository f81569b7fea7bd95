import { Refusal } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { quoted } from './names/syntax.ts';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** A client's own tokens have its id as `sub`, so an API would take such a client for the user (RFC 9068, 5). */
export async function refuseSubjectClashes(db: Queryable, clientIds: string[]): Promise<void> {
  const clashes = await db.query<{ id: string; holder: string }>(
    `SELECT id, 'a user' AS holder FROM users WHERE id = ANY($1)
     UNION ALL SELECT id, 'a deleted user' FROM deleted_users WHERE id = ANY($1)
     ORDER BY id`,
    // An API may read `sub` as a UUID, which has no letter case.
    [clientIds.flatMap((id) => (UUID.test(id) ? [id, id.toLowerCase(), id.toUpperCase()] : id))],
  );
  if (clashes.length === 0) return;
  const lines = clashes.map(
    ({ id, holder }) =>
      `The client_id ${quoted(id)} is the id of ${holder}, so their tokens would have the same "sub". Choose another client_id.`,
  );
  throw new Refusal(lines.join('\n'));
}
