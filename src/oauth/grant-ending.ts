import { identify } from '../core/audit/actor.ts';
import { type GrantEnding, revokeGrant } from '../core/tokens/revocation.ts';
import type { Database } from '../platform/store/database.ts';
import { currentRequest } from './request.ts';

/** Revokes a grant for what the client of the current request has sent. */
export function endGrant(db: Database, id: string, why: GrantEnding): Promise<void> {
  identify({ client: currentRequest().oidc.client?.clientId });
  return revokeGrant(db, id, why);
}
