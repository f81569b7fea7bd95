import { distance } from 'fastest-levenshtein';
import { isBuiltInRole } from '../../platform/config/built-ins.ts';
import { nearest } from '../../platform/config/nearest.ts';
import { Conflict, Missing, Refusal } from '../../platform/refusal.ts';
import { type Database, lock, type Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import { checkName, quoted } from './names/syntax.ts';

/** Removing a role deletes a row for each of its users, who may be a million. */
const CHANGE_TIMEOUT_MS = 60_000;
const SEE_ALL = 'To see them all: grantor roles list';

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
    if ((await missingRoles(tx, [name])).length > 0) throw await noSuchRole(tx, name);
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
    if (removed.length === 0) throw await noSuchRole(tx, name);
    await expandRolesAbove(tx, [name]);
    await record(tx, { event: 'role.deleted', details: { role: name } });
  });
}

/** Refuses unless all these roles exist, and keeps them from being removed until the transaction ends. */
export async function requireRoles(tx: Queryable, names: string[]): Promise<void> {
  const missing = await missingRoles(tx, names);
  if (missing.length === 0) return;
  const meant = await nearRoles(tx, missing);
  const fresh = missing.filter((name) => !meant.has(name));
  const words = fresh.some((name) => name.startsWith('-')) ? ['--', ...fresh] : fresh;
  const which = meant.size > 0 ? fresh.map(quoted).join(' and ') : fresh.length === 1 ? 'it' : 'them';
  throw new Refusal(`There is no role ${missing.map(quoted).join(' or ')}.${didYouMean(meant)}`, {
    hint: fresh.length > 0 ? `To create ${which}: grantor roles add ${words.map(shellWord).join(' ')}` : SEE_ALL,
  });
}

/** The role that each name is likely a slip for, by that name. */
async function nearRoles(db: Queryable, names: string[]): Promise<Map<string, string>> {
  const known = (await db.query<{ name: string }>('SELECT name FROM roles ORDER BY name')).map(({ name }) => name);
  const meant = new Map<string, string>();
  for (const name of names) {
    // Any short name is a few edits from any other, so most of it has to be left.
    const alike = known.filter((role) => {
      const edits = distance(role.toLowerCase(), name.toLowerCase());
      return edits < 4 && 2 * edits < Math.max(role.length, name.length);
    });
    const role = known.find((one) => one === `grantor:${name}`) ?? nearest(name, new Set(alike));
    if (role !== undefined) meant.set(name, role);
  }
  return meant;
}

function didYouMean(meant: Map<string, string>): string {
  return meant.size > 0 ? ` Did you mean ${[...new Set(meant.values())].map(quoted).join(' and ')}?` : '';
}

export async function missingRoles(tx: Queryable, names: string[]): Promise<string[]> {
  for (const name of names) checkName('role', name);
  const rows = await tx.query<{ name: string }>('SELECT name FROM roles WHERE name = ANY($1) FOR KEY SHARE', [names]);
  const found = new Set(rows.map(({ name }) => name));
  return [...new Set(names)].filter((name) => !found.has(name));
}

export async function noSuchRole(db: Queryable, name: string): Promise<Refusal> {
  return new Missing(`There is no role ${quoted(name)}.${didYouMean(await nearRoles(db, [name]))}`, { hint: SEE_ALL });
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
