import type { Context } from 'koa';
import type { ShowFailure } from '../../platform/http/answers.ts';
import { NO_SUCH_ADDRESS, WRONG_METHOD } from '../../platform/http/causes.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import type { Database } from '../../platform/store/database.ts';
import type { Host } from '../../web/feature.ts';
import { ScimError } from './causes.ts';
import { resourceTypes, schemas, serviceProviderConfig } from './discovery.ts';
import { addGroup, changeGroup, deleteGroup } from './groups.ts';
import { readPatch, readResource } from './patch.ts';
import { getResource, listResources, type Query, type Scope } from './reading.ts';
import { authenticate, queryIn, readBody, selectionIn } from './request.ts';
import { GROUPS, isSameName, type Resource, type ResourceType, USERS } from './schemas.ts';
import { addPerson, changePerson, deletePerson } from './users.ts';
import { write } from './writing.ts';

const MESSAGES = 'urn:ietf:params:scim:api:messages:2.0';

const CHANGES = {
  User: { add: addPerson, change: changePerson, remove: deletePerson },
  Group: { add: addGroup, change: changeGroup, remove: deleteGroup },
};

interface Request {
  ctx: Context;
  scope: Scope & { db: Database };
  body: Resource;
}

/** By method. An answer of undefined is a 204. */
type Handlers = Record<string, () => Resource | undefined | Promise<Resource | undefined>>;

function send(ctx: Context, body: Resource): void {
  ctx.body = JSON.stringify(body);
  ctx.set('Content-Type', 'application/scim+json; charset=utf-8');
}

/** RFC 7644 3.12. */
export const showScimError: ShowFailure = (ctx, failure) => {
  const scimType = failure instanceof ScimError && failure.status !== 404 ? failure.code : undefined;
  send(ctx, { schemas: [`${MESSAGES}:Error`], status: String(failure.status), scimType, detail: failure.message });
};

export async function serve(ctx: Context, host: Host): Promise<void> {
  authenticate(ctx, host.now());
  const body = /^(POST|PUT|PATCH)$/.test(ctx.method) ? await readBody(ctx) : {};
  // Again, since a body can be held back until after the token has been replaced.
  const services = host.now();
  const upstream = authenticate(ctx, services);
  const base = urlOf(services.config.issuer, `/upstream/${upstream.id}/scim/v2`);
  const handlers = handlersAt({ ctx, scope: { db: services.db, upstream, base }, body }, ctx.params.path ?? '');
  if (!handlers) throw new Failure(404, 'not_found', NO_SUCH_ADDRESS());
  const handle = handlers[ctx.method];
  if (!handle) {
    const allow = Object.keys(handlers).sort().join(', ');
    throw new Failure(405, 'method_not_allowed', WRONG_METHOD({ allow }), { headers: { Allow: allow } });
  }
  ctx.status = 200;
  const answer = await handle();
  if (ctx.method !== 'GET') services.announceSignOut();
  ctx.set('Cache-Control', 'no-store');
  if (answer) send(ctx, answer);
  else ctx.status = 204;
}

function handlersAt(request: Request, path: string): Handlers | undefined {
  const { ctx, scope, body } = request;
  const [endpoint = '', id, ...rest] = path.split('/').filter(Boolean);
  if (rest.length > 0) return undefined;
  const type = [USERS, GROUPS].find((one) => isSameName(one.endpoint, endpoint));
  if (type && id === '.search') return { POST: () => search(scope, [type], body) };
  if (type && id !== undefined) return ofResource(request, type, id);
  if (type) return { GET: () => search(scope, [type], ctx.query), POST: () => create(request, type) };
  if (isSameName(endpoint, 'ResourceTypes')) return ofDocuments(resourceTypes(scope.base), id);
  if (isSameName(endpoint, 'Schemas')) return ofDocuments(schemas(scope.base), id);
  if (id !== undefined) return undefined;
  if (endpoint === '.search') return { POST: () => search(scope, [USERS, GROUPS], body) };
  return isSameName(endpoint, 'ServiceProviderConfig') ? { GET: () => serviceProviderConfig(scope.base) } : undefined;
}

function listResponse(Resources: Resource[], totalResults = Resources.length, startIndex = 1): Resource {
  return { schemas: [`${MESSAGES}:ListResponse`], totalResults, startIndex, itemsPerPage: Resources.length, Resources };
}

function ofDocuments(all: Resource[], id: string | undefined): Handlers | undefined {
  const found = id === undefined ? listResponse(all) : all.find((document) => document.id === id);
  return found && { GET: () => found };
}

/** The types follow one another in one list. A filter has to make sense for one of them. */
async function search(scope: Scope, types: ResourceType[], params: Resource): Promise<Resource> {
  const queries: [ResourceType, Query][] = [];
  let fault: unknown;
  for (const type of types) {
    try {
      queries.push([type, queryIn(type, params)]);
    } catch (error) {
      fault = error;
    }
  }
  if (!queries[0]) throw fault;
  const page: Resource[] = [];
  let total = 0;
  for (const [type, query] of queries) {
    const part = { startIndex: Math.max(1, query.startIndex - total), count: query.count - page.length };
    const found = await listResources(scope, type, { ...query, ...part });
    page.push(...found.resources);
    total += found.total;
  }
  return listResponse(page, total, queries[0][1].startIndex);
}

async function create({ ctx, scope, body }: Request, type: ResourceType): Promise<Resource | undefined> {
  const [operations, selection] = [readResource(type, body), selectionIn(type, ctx.query)];
  const id = await write(scope, (inner) => CHANGES[type.name].add(inner, operations));
  ctx.status = 201;
  ctx.set('Location', `${scope.base}/${type.endpoint}/${id}`);
  return getResource(scope, type, id, selection);
}

function ofResource({ ctx, scope, body }: Request, type: ResourceType, id: string): Handlers {
  const { change, remove } = CHANGES[type.name];
  const selection = selectionIn(type, ctx.query);
  const get = (): Promise<Resource | undefined> => getResource(scope, type, id, selection);
  return {
    GET: get,
    async PUT() {
      const operations = readResource(type, body);
      await write(scope, (inner) => change(inner, id, operations, true));
      return get();
    },
    async PATCH() {
      const operations = readPatch(type, body);
      await write(scope, (inner) => change(inner, id, operations, false));
      // A group would come back with all its members.
      return type === GROUPS && !selection.only && selection.without.length === 0 ? undefined : get();
    },
    async DELETE() {
      await write(scope, (inner) => remove(inner, id));
      return undefined;
    },
  };
}
