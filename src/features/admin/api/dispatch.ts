import type { Context } from 'koa';
import { requireRight, type Staff } from '../../../core/users/staff.ts';
import { WRONG_METHOD } from '../../../platform/http/causes.ts';
import { exchangeOf } from '../../../platform/http/exchange.ts';
import { Failure } from '../../../platform/http/failure.ts';
import { urlOf } from '../../../platform/http/issuer.ts';
import { NO_SUCH_OPERATION } from '../../../web/api/causes.ts';
import { InvalidFields, readJson, withStatus } from '../../../web/api/problems.ts';
import type { WebServices } from '../../../web/services.ts';
import { BASE, DOCUMENT, matchPath } from './paths.ts';

const documents = new WeakMap<WebServices, string>();

/** Answers a caller who has been admitted. `path` is below /admin/api. */
export async function dispatch(ctx: Context, path: string, services: WebServices, staff: Staff): Promise<void> {
  const operations = (await Promise.all(services.sections.map(({ adminApi }) => adminApi?.() ?? []))).flat();
  if (path === DOCUMENT) {
    if (ctx.method !== 'GET') throw wrongMethod(['GET']);
    exchangeOf(ctx).route = BASE + DOCUMENT;
    // It needs no token, so asking for it has to be cheap.
    const document =
      documents.get(services) ??
      JSON.stringify((await import('./openapi.ts')).openApiDocument(services.config.issuer, operations));
    documents.set(services, document);
    ctx.type = 'json';
    ctx.body = document;
    return;
  }

  const atPath = operations.filter((one) => matchPath(one.path, path));
  if (atPath.length === 0) throw new Failure(404, 'not_found', NO_SUCH_OPERATION({ document: BASE + DOCUMENT }));
  const operation = atPath.find(({ method }) => method === ctx.method);
  if (!operation) throw wrongMethod(atPath.map(({ method }) => method));
  exchangeOf(ctx).route = BASE + operation.path;
  requireRight(staff, operation.needs);

  const input = {
    path: Object.fromEntries(matchPath(operation.path, path)?.map(decoded) ?? []),
    query: queryOf(ctx),
    body: await readJson(ctx),
  };
  const { answer, location } = await operation.call(services, input, staff).catch((error: unknown) => {
    throw withStatus(error);
  });
  // A change may have ended sessions, whose apps are to hear of it at once.
  if (operation.method !== 'GET') services.announceSignOut();
  ctx.status = operation.status;
  if (answer !== undefined) ctx.body = answer;
  if (location) ctx.set('Location', urlOf(services.config.issuer, BASE + location));
}

function wrongMethod(methods: string[]): Failure {
  const allow = methods.sort().join(', ');
  return new Failure(405, 'method_not_allowed', WRONG_METHOD({ allow }), { headers: { Allow: allow } });
}

function decoded([field, value]: [string, string]): [string, string] {
  try {
    return [field, decodeURIComponent(value)];
  } catch {
    throw new InvalidFields([{ in: 'path', field, detail: 'This is not percent-encoded UTF-8.' }]);
  }
}

function queryOf(ctx: Context): Record<string, string> {
  const values = new Map<string, string>();
  for (const [field, value] of new URLSearchParams(ctx.querystring)) {
    if (values.has(field)) throw new InvalidFields([{ in: 'query', field, detail: 'Send this only once.' }]);
    values.set(field, value);
  }
  return Object.fromEntries(values);
}
