import { provisioningLock } from '../../core/upstreams/identities.ts';
import { isNameTaken } from '../../core/users/names/rules.ts';
import { Unavailable } from '../../platform/refusal.ts';
import { type Database, lock, violatedConstraint } from '../../platform/store/database.ts';
import { ScimError } from './causes.ts';
import type { Scope } from './reading.ts';
import { giveDueRoles } from './users.ts';

/** Sign-ins at the upstream wait for a transaction, so a large group's roles are given in many short ones. */
const PEOPLE_IN_TRANSACTION = 25;

const TAKEN = new Map([
  ['scim_user_names_are_unique', 'Another User has this userName.'],
  ['scim_group_names_are_unique', 'Another Group has this displayName.'],
]);

/** An upstream's changes take turns. This returns once everyone has the roles that their groups now give. */
export async function write<T>(scope: Scope & { db: Database }, change: (scope: Scope) => Promise<T>): Promise<T> {
  const inTurn = <Result>(work: (scope: Scope) => Promise<Result>): Promise<Result> =>
    scope.db.transaction(async (tx) => {
      await lock(tx, provisioningLock(scope.upstream));
      return work({ ...scope, db: tx });
    });
  const giveRoles = async (): Promise<void> => {
    for (let more = true; more; ) more = await inTurn((inner) => giveDueRoles(inner, PEOPLE_IN_TRANSACTION));
  };
  try {
    const result = await inTurn(change);
    await giveRoles();
    return result;
  } catch (error) {
    if (isNameTaken(error)) throw new Unavailable('Another user took the name at the same moment.');
    const taken = TAKEN.get(violatedConstraint(error) ?? '');
    // This may repeat a request that was cut short after its change, and before its roles.
    if (taken || error instanceof ScimError) await giveRoles();
    throw taken ? new ScimError('uniqueness', taken) : error;
  }
}
