import type { Context, Middleware } from 'koa';
import type { Services } from '../../core/services.ts';
import { NOT_A_REFRESH_TOKEN, NOT_AN_ACCESS_TOKEN } from '../../core/tokens/causes.ts';
import { stateOf } from '../../oauth/request.ts';
import { isPublic } from '../../platform/config/built-ins.ts';
import { networkOf } from '../../platform/http/caller.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import type { RefusalRecorder } from './recorder.ts';
import { refusedOf } from './refused.ts';

const WITH_CREDENTIALS = ['/token', '/par', '/device/authorize', '/introspect', '/revoke'];
const PROTOCOL = [...WITH_CREDENTIALS, '/authorize', '/userinfo', '/forward-auth'];
const LOGIN_PAGES = /^\/(authorize|interaction|device|logout)(\/|$)/;
/** The provider gives these only once it has authenticated the client. */
const AFTER_AUTHENTICATION = /^(invalid_(grant|scope|target|dpop_proof)|unauthorized_client|unsupported_grant_type)$/;

/** Who has proved to be the caller, if anybody. Naming a client proves nothing. */
async function provenCaller({ clients }: Services, ctx: Context, route: string): Promise<string | undefined> {
  const { client: id, error, cause } = exchangeOf(ctx);
  const client = await clients.find(id);
  // An API passes on whatever an anonymous caller sends it for a token.
  if (!client || cause?.is(NOT_AN_ACCESS_TOKEN, NOT_A_REFRESH_TOKEN)) return undefined;
  // This route names a client only for a token that is in force.
  if (route === '/forward-auth') return `tokens of ${id}`;
  if (!WITH_CREDENTIALS.includes(route) || isPublic(client) || error === 'invalid_client') return undefined;
  return stateOf(ctx).secretHash || !error || AFTER_AUTHENTICATION.test(error) ? `client ${id}` : undefined;
}

/** Goes before all routes, and hands their refusals to the recorder. */
export function watchRefusals(services: Services, refusals: RefusalRecorder): Middleware {
  return async (ctx, next) => {
    // Read first, since the check of a client's secret may replace it.
    const authorization = ctx.get('Authorization');
    await next();
    const exchange = exchangeOf(ctx);
    const { cause } = exchange;
    if (!cause) return;
    // A wrong method matches no route.
    const route = exchange.route ?? PROTOCOL.find((path) => path === ctx.path) ?? '';
    if (!PROTOCOL.includes(route) && !(exchange.error && LOGIN_PAGES.test(route))) return;

    const proven = await provenCaller(services, ctx, route);
    refusals.note(
      { request_id: exchange.id, route, status: ctx.status, error: exchange.error, authenticated: Boolean(proven) },
      proven ?? networkOf(exchange.ip),
      () => refusedOf(services, ctx, route, cause, authorization),
    );
  };
}
