import { addUserIfAbsent } from '../../core/users/changes.ts';
import { Hasher } from '../../core/users/hasher.ts';
import { addRoles } from '../../core/users/roles.ts';
import { ADMIN_ROLE } from '../../platform/config/built-ins.ts';
import type { Database } from '../../platform/store/database.ts';

export const DEMO_PASSWORD = 'try-grantor-today';

export const DEMO_USERS = [
  { username: 'editor', roles: ['editor'], attributes: { name: 'Demo Editor', department: 'Writing' } },
  { username: 'viewer', roles: ['viewer'], attributes: { name: 'Demo Viewer', department: 'Reading' } },
  { username: 'admin', roles: [ADMIN_ROLE], attributes: { name: 'Demo Admin' } },
];

/** Adds what is missing, and leaves what the developer has changed. */
export async function addDemoUsers(db: Database): Promise<void> {
  await addRoles(db, ['viewer']);
  await addRoles(db, ['editor'], ['viewer']);
  const hasher = new Hasher();
  const rules = { passwords: { min_length: DEMO_PASSWORD.length } };
  for (const { username, ...rest } of DEMO_USERS) {
    const user = { ...rest, password: DEMO_PASSWORD, email: `${username}@example.com` };
    await addUserIfAbsent(db, hasher, rules, username, async () => user);
  }
}
