import type { Upstream } from '../../core/upstreams/connector.ts';
import { isSearchable, nameKey } from '../../core/users/names/syntax.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { ScimError } from './causes.ts';
import { type Filter, matches, membersNamed, testsIn } from './filter.ts';
import { type Resource, type ResourceType, USERS } from './schemas.ts';
import { type Selection, select, selectionBelow } from './selection.ts';

export const MAX_PAGE = 200;
/** In a group, and so in one answer: a page ends early rather than hold many more. */
export const MAX_MEMBERS = 100_000;
/** For a filter that no index answers. */
const MAX_SCANNED = 100_000;
const SCAN_BATCH = 500;

/** One upstream's people and groups. Every query is limited to it. */
export interface Scope {
  db: Queryable;
  upstream: Upstream;
  /** The URL that the endpoints are below. */
  base: string;
}

interface Row {
  id: string;
  resource: Resource;
  created_at: Date;
  updated_at: Date;
}

const TABLES = {
  User: {
    name: 'scim_users',
    columns: new Map(Object.entries({ userName: 'name_key', displayName: 'display_key', externalId: 'external_id' })),
    related: { attribute: 'groups', own: 'member_id', other: 'group_id' },
  },
  Group: {
    name: 'scim_groups',
    columns: new Map(Object.entries({ displayName: 'display_key', externalId: 'external_id' })),
    related: { attribute: 'members', own: 'group_id', other: 'member_id' },
  },
};

const rowsOf = (type: ResourceType): string =>
  `SELECT id, resource, created_at, updated_at FROM ${TABLES[type.name].name} r WHERE upstream = $1`;

export const noSuch = (type: ResourceType): ScimError =>
  new ScimError('not_found', `There is no ${type.name} with this id.`);

export async function requireRow({ db, upstream }: Scope, type: ResourceType, id: string): Promise<Row> {
  const [row] = isSearchable(id) ? await db.query<Row>(`${rowsOf(type)} AND id = $2`, [upstream.id, id]) : [];
  if (!row) throw noSuch(type);
  return row;
}

function resourceOf({ base }: Scope, type: ResourceType, { id, resource, created_at, updated_at }: Row): Resource {
  return {
    schemas: [type.schema.id, ...Object.keys(resource).filter((key) => key.includes(':'))],
    id,
    ...resource,
    meta: {
      resourceType: type.name,
      created: created_at.toISOString(),
      lastModified: updated_at.toISOString(),
      location: `${base}/${type.endpoint}/${id}`,
    },
  };
}

/** A group's members, or only those of them that are named. */
export async function membersOf({ db, upstream }: Scope, id: string, among?: string[]): Promise<Resource[]> {
  const rows = await db.query<{ entry: Resource }>(
    `SELECT entry FROM scim_members WHERE upstream = $1 AND group_id = $2
       AND ($3::text[] IS NULL OR member_id = ANY ($3)) ORDER BY member_id`,
    [upstream.id, id, among],
  );
  return rows.map(({ entry }) => entry);
}

async function relatedTo(scope: Scope, type: ResourceType, id: string, among?: string[]): Promise<Resource[]> {
  if (type !== USERS) return membersOf(scope, id, among);
  return scope.db.query<Resource>(
    `SELECT g.id AS value, $3 || g.id AS "$ref", g.resource->>'displayName' AS display, 'direct' AS type
     FROM scim_members m JOIN scim_groups g ON (g.upstream, g.id) = (m.upstream, m.group_id)
     WHERE m.upstream = $1 AND m.member_id = $2 ORDER BY g.id`,
    [scope.upstream.id, id, `${scope.base}/Groups/`],
  );
}

async function render(scope: Scope, type: ResourceType, rows: Row[], selection: Selection): Promise<Resource[]> {
  const { attribute } = TABLES[type.name].related;
  const page: Resource[] = [];
  let entries = 0;
  for (const row of rows) {
    const resource = resourceOf(scope, type, row);
    if (selectionBelow(selection, attribute)) {
      const related = await relatedTo(scope, type, row.id);
      if (related.length > 0 || type !== USERS) resource[attribute] = related;
      entries += related.length;
    }
    page.push(select(resource, selection));
    if (entries >= MAX_MEMBERS) break;
  }
  return page;
}

export async function getResource(scope: Scope, type: ResourceType, id: string, selection: Selection) {
  const [resource] = await render(scope, type, [await requireRow(scope, type, id)], selection);
  return resource;
}

/** A SQL condition that indexes answer, and that all matches meet. Undefined if there is none. */
export function narrowing(
  type: ResourceType,
  filter: Filter,
  param: (value: string) => string,
  above = '',
): string | undefined {
  if ('filters' in filter) {
    // Tried first with no parameters, as Postgres refuses one that is never used.
    const usable = filter.filters.filter((one) => narrowing(type, one, () => '', above));
    if (usable.length < (filter.op === 'or' ? filter.filters.length : 1)) return undefined;
    return `(${usable.map((one) => narrowing(type, one, param, above)).join(` ${filter.op} `)})`;
  }
  if (filter.op !== 'some' && filter.op !== 'eq') return undefined;
  const name = above + filter.path.map((attribute) => attribute.name).join('.');
  if (filter.op === 'some') return narrowing(type, filter.filter, param, `${name}.`);
  const { columns, related } = TABLES[type.name];
  const value = String(filter.value);
  if (name === `${related.attribute}.value`) {
    return `id IN (SELECT ${related.own} FROM scim_members WHERE upstream = $1 AND ${related.other} = ${param(value)})`;
  }
  const column = name === 'id' ? name : columns.get(name);
  return column && `${column} = ${param(filter.path[0]?.caseExact ? value : nameKey(value))}`;
}

export interface Query {
  filter?: Filter;
  /** From 1. */
  startIndex: number;
  count: number;
  selection: Selection;
}

/** Oldest first, so that what is added while a caller pages moves nothing. */
export async function listResources(
  scope: Scope,
  type: ResourceType,
  query: Query,
): Promise<{ total: number; resources: Resource[] }> {
  const { filter, selection } = query;
  const { total, rows } = await (filter ? matchingRows(scope, type, filter, query) : allRows(scope, type, query));
  return { total, resources: await render(scope, type, rows, selection) };
}

async function countRows({ db }: Scope, sql: string, params: unknown[]): Promise<number> {
  const [row] = await db.query<{ total: number }>(`SELECT count(*)::int AS total FROM (${sql}) found`, params);
  return row?.total ?? 0;
}

async function allRows(scope: Scope, type: ResourceType, { startIndex, count }: Query) {
  const { db, upstream } = scope;
  const page = `${rowsOf(type)} ORDER BY created_at, id LIMIT $2 OFFSET $3`;
  const rows = await db.query<Row>(page, [upstream.id, count, startIndex - 1]);
  return { total: await countRows(scope, rowsOf(type), [upstream.id]), rows };
}

/** Indexes find the candidates, and `matches` has the last word, so a filter means the same here as in a PATCH. */
async function matchingRows(scope: Scope, type: ResourceType, filter: Filter, { startIndex, count }: Query) {
  const params: unknown[] = [scope.upstream.id];
  const candidates = `${rowsOf(type)} AND ${narrowing(type, filter, (value) => `$${params.push(value)}`) ?? 'true'}`;
  const ids = await scope.db.query<{ id: string }>(
    `SELECT id FROM (${candidates}) found ORDER BY created_at, id LIMIT ${MAX_SCANNED + 1}`,
    params,
  );
  if (ids.length > MAX_SCANNED) {
    const advice = 'Filter by id, userName, displayName or externalId with eq.';
    throw new ScimError('tooMany', `This filter would read more than ${MAX_SCANNED} resources. ${advice}`);
  }
  const { attribute } = TABLES[type.name].related;
  const tests = testsIn(filter).filter(({ name }) => name.split('.')[0] === attribute);
  const rows: Row[] = [];
  let total = 0;
  for (let from = 0; from < ids.length; from += SCAN_BATCH) {
    const batch = await scope.db.query<Row>(`${rowsOf(type)} AND id = ANY ($2) ORDER BY created_at, id`, [
      scope.upstream.id,
      ids.slice(from, from + SCAN_BATCH).map(({ id }) => id),
    ]);
    for (const row of batch) {
      const resource = resourceOf(scope, type, row);
      if (tests.length > 0) resource[attribute] = await relatedTo(scope, type, row.id, membersNamed(tests));
      if (matches(filter, resource) && ++total >= startIndex && rows.length < count) rows.push(row);
    }
  }
  return { total, rows };
}
