import type { Spending } from '../../core/upstreams/connector.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Database } from '../../platform/store/database.ts';
import { PostgresShortLived } from '../../platform/store/postgres/short-lived.ts';
import { digest } from '../../platform/store/sealing.ts';

/** Never in Redis, which may lose it. With no upstream in the key, as two entries can name one provider. */
export function spendingIn(db: Database): Spending {
  return {
    spendOnce: (id, until) =>
      new PostgresShortLived(db).claim(`spent:${digest(id).toString('base64url')}`, until - epochSeconds()),
  };
}
