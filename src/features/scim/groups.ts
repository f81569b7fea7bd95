import { randomUUID } from 'node:crypto';
import { record } from '../../core/audit/events.ts';
import { nameKey, quoted } from '../../core/users/names/syntax.ts';
import { isMapping } from '../../platform/config/cursor.ts';
import { ScimError } from './causes.ts';
import { matches, membersNamed, testsIn } from './filter.ts';
import { applyOperations, type Operation } from './patch.ts';
import { MAX_MEMBERS, membersOf, requireRow, type Scope } from './reading.ts';
import { GROUPS, MEMBERS, type Resource } from './schemas.ts';
import { checkResource, invalid, readValue } from './values.ts';

// Each function here runs in a transaction that holds the upstream's provisioning lock.

const isOnMembers = ({ path }: Operation): boolean => path[0] === MEMBERS;
const OF_GROUP = 'upstream = $1 AND group_id = $2';

function resourceAfter(before: Resource, operations: Operation[]): Resource {
  const others = operations.filter((operation) => !isOnMembers(operation));
  const resource = applyOperations(GROUPS, before, others);
  checkResource(GROUPS, resource);
  return resource;
}

function columnsOf(resource: Resource): unknown[] {
  return [JSON.stringify(resource), nameKey(String(resource.displayName)), resource.externalId, new Date()];
}

export async function addGroup(scope: Scope, operations: Operation[]): Promise<string> {
  const resource = resourceAfter({}, operations);
  const id = randomUUID();
  await scope.db.query(
    `INSERT INTO scim_groups (upstream, id, resource, display_key, external_id, created_at, updated_at)
     VALUES ($1, $2, $3, $4, $5, $6, $6)`,
    [scope.upstream.id, id, ...columnsOf(resource)],
  );
  await changeMembers(scope, id, resource, operations.filter(isOnMembers));
  await recordChange(scope, 'group.created', resource);
  return id;
}

/** With `whole`, the operations build the group from nothing. */
export async function changeGroup(scope: Scope, id: string, operations: Operation[], whole: boolean): Promise<void> {
  const before = (await requireRow(scope, GROUPS, id)).resource;
  const resource = resourceAfter(whole ? {} : before, operations);
  await scope.db.query(
    `UPDATE scim_groups SET resource = $3, display_key = $4, external_id = $5, updated_at = $6
     WHERE upstream = $1 AND id = $2`,
    [scope.upstream.id, id, ...columnsOf(resource)],
  );
  const isRenamed = before.displayName !== resource.displayName || before.externalId !== resource.externalId;
  if (isRenamed && (givesRoles(scope, before) || givesRoles(scope, resource))) await markAllMembers(scope, id);
  const ofMembers = operations.filter(isOnMembers);
  if (whole && ofMembers.length === 0) ofMembers.push({ op: 'replace', path: [MEMBERS], value: [] });
  const changed = await changeMembers(scope, id, resource, ofMembers);
  if (isRenamed || changed > 0) await recordChange(scope, 'group.updated', resource);
}

export async function deleteGroup(scope: Scope, id: string): Promise<void> {
  const { resource } = await requireRow(scope, GROUPS, id);
  await markAllMembers(scope, id);
  await scope.db.query('DELETE FROM scim_groups WHERE upstream = $1 AND id = $2', [scope.upstream.id, id]);
  await recordChange(scope, 'group.deleted', resource);
}

function recordChange({ db, upstream }: Scope, event: `group.${'created' | 'updated' | 'deleted'}`, group: Resource) {
  return record(db, { event, details: { upstream: upstream.id, group: String(group.displayName) } });
}

/** A key of `roles` may have a tenant before the group's name. */
function givesRoles({ upstream }: Scope, { displayName, externalId }: Resource): boolean {
  const keyOf = (name: string): string => upstream.connector.groupKey?.(name) ?? name;
  const names = [displayName, externalId].filter((name) => typeof name === 'string').map(keyOf);
  return [...upstream.roles.keys()].map(keyOf).some((key) => names.some((name) => `/${key}`.endsWith(`/${name}`)));
}

async function markAllMembers({ db, upstream }: Scope, id: string): Promise<void> {
  await db.query(
    `UPDATE scim_users SET roles_due = true
     WHERE upstream = $1 AND id IN (SELECT member_id FROM scim_members WHERE ${OF_GROUP})`,
    [upstream.id, id],
  );
}

/** Writes only the rows of those who come or go, and gives how many they are. */
async function changeMembers(scope: Scope, id: string, group: Resource, operations: Operation[]): Promise<number> {
  const { db, upstream } = scope;
  const changed: string[][] = [];
  for (const operation of operations) changed.push(await applyToMembers(scope, id, operation));
  const ids = changed.flat();
  if (ids.length === 0) return 0;
  const beyond = `SELECT FROM scim_members WHERE ${OF_GROUP} OFFSET ${MAX_MEMBERS} LIMIT 1`;
  if ((await db.query(beyond, [upstream.id, id])).length > 0) throw invalid('members', `takes at most ${MAX_MEMBERS}`);
  // Someone may still hold a role that the group gave under an earlier config.
  await db.query(
    "UPDATE scim_users SET roles_due = true WHERE upstream = $1 AND id = ANY ($2) AND ($3 OR roles <> '{}')",
    [upstream.id, ids, givesRoles(scope, group)],
  );
  return ids.length;
}

async function applyToMembers(scope: Scope, id: string, operation: Operation): Promise<string[]> {
  const { op, path, filter, sub, value } = operation;
  if (sub || path.length > 1) throw new ScimError('mutability', 'A member is added or removed whole.');
  const sent = new Map(entriesIn(value).map((entry) => [String(entry.value), entry]));
  const ids = [...sent.keys()];
  const remove = async (condition: string, those: string[]): Promise<string[]> => {
    const sql = `DELETE FROM scim_members WHERE ${OF_GROUP} AND ${condition} RETURNING member_id AS id`;
    return (await scope.db.query<{ id: string }>(sql, [scope.upstream.id, id, those])).map((row) => row.id);
  };
  let removed: string[] = [];
  if (filter && op !== 'add') {
    const candidates = await membersOf(scope, id, membersNamed(testsIn(filter, path)));
    const chosen = candidates.filter((entry) => matches(filter, entry)).map((entry) => String(entry.value));
    if (op === 'replace' && chosen.length === 0) throw new ScimError('noTarget', 'No member matches the path.');
    removed = await remove('member_id = ANY ($3)', chosen);
  } else if (op === 'remove' && value !== undefined && value !== null) {
    // The RFC has no value here. Entra ID means these members, and not all of them.
    removed = await remove('member_id = ANY ($3)', ids);
  } else if (op !== 'add') {
    removed = await remove('member_id NOT IN (SELECT unnest($3::text[]))', ids);
  }
  return op === 'remove' ? removed : [...removed, ...(await addMembers(scope, id, sent))];
}

function entriesIn(value: unknown): Resource[] {
  const entries = [readValue(MEMBERS, value)].flat().filter(isMapping);
  for (const entry of entries) {
    if (!entry.value) throw invalid('members', 'needs the id of a User as the value of each');
    if (JSON.stringify(entry).length > 1024) throw invalid('members', 'takes at most 1024 characters for each');
  }
  return entries;
}

async function addMembers({ db, upstream }: Scope, id: string, sent: Map<string, Resource>): Promise<string[]> {
  const found = await db.query<{ id: string }>(
    'SELECT id FROM scim_users WHERE upstream = $1 AND id = ANY ($2) FOR KEY SHARE',
    [upstream.id, [...sent.keys()]],
  );
  const known = new Set(found.map((row) => row.id));
  const stranger = [...sent.keys()].find((member) => !known.has(member));
  if (stranger !== undefined) throw invalid('members', `has ${quoted(stranger)}, which is not the id of a User`);
  const added = await db.query<{ id: string }>(
    `INSERT INTO scim_members AS m (upstream, group_id, member_id, entry)
     SELECT $1, $2, entry->>'value', entry FROM jsonb_array_elements($3) entry
     ON CONFLICT (upstream, group_id, member_id) DO UPDATE SET entry = excluded.entry WHERE m.entry <> excluded.entry
     RETURNING member_id AS id`,
    [upstream.id, id, JSON.stringify([...sent.values()])],
  );
  return added.map((row) => row.id);
}
