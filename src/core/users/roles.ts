import { isBuiltInRole } from '../../platform/config/built-ins.ts';
import { Conflict, Missing, Refusal } from '../../platform/refusal.ts';
import { type Database, lock, type Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import { checkName, quoted } from './names/syntax.ts';

/** Removing a role deletes a row for each of its users, who may be a million. */
const CHANGE_TIMEOUT_MS = 60_000;

export interface Role {
  name: string;
  /** The roles that it names itself. */
  includes: string[];
  /** Itself and all that it includes, at any depth. */
  expanded: string[];
}

export function listRoles(db: Queryable): Promise<Role[]> {
  return db.query<Role>(
    `SELECT name, expanded, ARRAY(SELECT included FROM role_includes WHERE role = name ORDER BY included) AS includes
     FROM roles ORDER BY name`,
  );
}

/** Creates those of `names` that are missing, and makes each of them include `includes` besides what it does already. */
export async function addRoles(db: Database, names: string[], includes: string[] = []): Promise<void> {
  for (const name of names) checkName('role', name);
  await changeRoles(db, async (tx) => {
    await createMissingRoles(tx, names);
    await include(tx, names, includes);
  });
}

/** Of many racers for one name, one succeeds. */
export async function createRole(db: Database, name: string, includes: string[] = []): Promise<void> {
  checkName('role', name);
  await changeRoles(db, async (tx) => {
    if ((await createMissingRoles(tx, [name])) === 0) throw new Conflict(`The role ${quoted(name)} already exists.`);
    await include(tx, [name], includes);
  });
}

/** Never creates the role, so it cannot bring back one that was removed a moment ago. */
export function addIncludes(db: Database, name: string, includes: string[]): Promise<void> {
  return changeRoles(db, async (tx) => {
    if ((await missingRoles(tx, [name])).length > 0) throw noSuchRole(name);
    await include(tx, [name], includes);
  });
}

async function include(tx: Queryable, names: string[], includes: string[]): Promise<void> {
  if (includes.length === 0) return;
  const builtIn = includes.find(isBuiltInRole);
  if (builtIn) {
    throw new Refusal(`No role can include ${builtIn}. Give it by name to each user.`, {
      hint: `For that: grantor users add-role NAME ${builtIn}`,
    });
  }
  await requireRoles(tx, includes);
  await refuseCycle(tx, names, includes);
  const added = await tx.query<{ role: string }>(
    `INSERT INTO role_includes (role, included)
     SELECT role, included FROM unnest($1::text[]) role, unnest($2::text[]) included ON CONFLICT DO NOTHING
     RETURNING role`,
    [names, includes],
  );
  await expandRolesAbove(tx, names);
  for (const role of new Set(added.map((row) => row.role))) {
    await record(tx, { event: 'role.updated', details: { role, includes } });
  }
}

/** Gives how many it made. */
export async function createMissingRoles(tx: Queryable, names: string[]): Promise<number> {
  const created = await tx.query<{ name: string }>(
    `INSERT INTO roles (name, expanded) SELECT name, ARRAY[name] FROM unnest($1::text[]) name
     ON CONFLICT DO NOTHING RETURNING name`,
    [names],
  );
  for (const { name } of created) await record(tx, { event: 'role.created', details: { role: name } });
  return created.length;
}

/** Also takes it from its users, and from the roles that include it. */
export async function removeRole(db: Database, name: string): Promise<void> {
  checkName('role', name);
  if (isBuiltInRole(name)) throw new Refusal(`${name} is built in, and cannot be removed.`);
  await changeRoles(db, async (tx) => {
    const removed = await tx.query('DELETE FROM roles WHERE name = $1 RETURNING name', [name]);
    if (removed.length === 0) throw noSuchRole(name);
    await expandRolesAbove(tx, [name]);
    await record(tx, { event: 'role.deleted', details: { role: name } });
  });
}

/** Refuses unless all these roles exist, and keeps them from being removed until the transaction ends. */
export async function requireRoles(tx: Queryable, names: string[]): Promise<void> {
  const missing = await missingRoles(tx, names);
  if (missing.length === 0) return;
  const words = missing.some((name) => name.startsWith('-')) ? ['--', ...missing] : missing;
  throw new Refusal(`There is no role ${missing.map(quoted).join(' or ')}.`, {
    hint: `To create ${missing.length === 1 ? 'it' : 'them'}: grantor roles add ${words.map(shellWord).join(' ')}`,
  });
}

export async function missingRoles(tx: Queryable, names: string[]): Promise<string[]> {
  for (const name of names) checkName('role', name);
  const rows = await tx.query<{ name: string }>('SELECT name FROM roles WHERE name = ANY($1) FOR KEY SHARE', [names]);
  const found = new Set(rows.map(({ name }) => name));
  return [...new Set(names)].filter((name) => !found.has(name));
}

export function noSuchRole(name: string): Refusal {
  return new Missing(`There is no role ${quoted(name)}.`, { hint: 'To see them all: grantor roles list' });
}

/** One change at a time: two that are each harmless could close a cycle together. */
function changeRoles(db: Database, change: (tx: Queryable) => Promise<void>): Promise<void> {
  return db.transaction(
    async (tx) => {
      await lock(tx, 'roles');
      await change(tx);
    },
    { timeoutMs: CHANGE_TIMEOUT_MS },
  );
}

async function refuseCycle(tx: Queryable, names: string[], includes: string[]): Promise<void> {
  const [cycle] = await tx.query<{ role: string; included: string }>(
    `SELECT role, name AS included FROM roles, unnest(expanded) role
     WHERE name = ANY($2) AND role = ANY($1) LIMIT 1`,
    [names, includes],
  );
  if (!cycle) return;
  const role = quoted(cycle.role);
  const other = cycle.role === cycle.included ? 'itself' : `${quoted(cycle.included)}, which already includes ${role}`;
  throw new Refusal(`The role ${role} cannot include ${other}: that would be a cycle.`);
}

/** Brings `expanded` up to date in every role that reached one of `names`. */
export async function expandRolesAbove(tx: Queryable, names: string[]): Promise<void> {
  await tx.query(
    `WITH RECURSIVE reach (role, reached) AS (
       SELECT name, name FROM roles WHERE expanded && $1::text[]
       UNION
       SELECT reach.role, i.included FROM reach JOIN role_includes i ON i.role = reach.reached
     )
     UPDATE roles SET expanded = fresh.expanded
     FROM (SELECT role, array_agg(reached ORDER BY reached) AS expanded FROM reach GROUP BY role) fresh
     WHERE name = fresh.role`,
    [names],
  );
}

function shellWord(word: string): string {
  return /^[\w:./@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
