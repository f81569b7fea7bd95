import type Router from '@koa/router';
import { decodeJwt } from 'jose';
import type { Context } from 'koa';
import type { Provider } from 'oidc-provider';
import { z } from 'zod';
import { amendTokenForm } from '../../oauth/internals.ts';
import { stateOf } from '../../oauth/request.ts';
import { fromEpochSeconds } from '../../platform/clock.ts';

const GRANTS: unknown[] = ['password', 'refresh_token'];
const NAMES_CLIENT = /^client_(id|secret|assertion|assertion_type)$/i;

const tokenAnswer = z.looseObject({ access_token: z.string() });

/** RFC 6749 3.2: a parameter without a value counts as omitted. A bearer token is an old app's habit, not a client. */
function namesClient(ctx: Context, form: object): boolean {
  const fields = [...Object.entries(form), ...Object.entries(ctx.query)];
  return (
    fields.some(([name, value]) => NAMES_CLIENT.test(name) && value !== '') ||
    !/^(bearer( .*)?)?$/i.test(ctx.get('Authorization')) ||
    ctx.get('OAuth-Client-Attestation') !== ''
  );
}

/** OWIN ignores the case of a field's name. Undefined if two names differ only in case. */
function inLowerCase(form: object): Record<string, unknown> | undefined {
  const lower = Object.fromEntries(Object.entries(form).map(([name, value]) => [name.toLowerCase(), value]));
  return Object.keys(lower).length === Object.keys(form).length ? lower : undefined;
}

/** Goes before the protocol's own route for `/token`, which does the work. */
export function addTokenRoute(router: Router, provider: Provider, client_id: string): void {
  const adopted = new WeakSet<object>();

  amendTokenForm(provider, (ctx, form) => {
    const fields = namesClient(ctx, form) ? undefined : inLowerCase(form);
    if (!fields || !GRANTS.includes(fields.grant_type)) return form;
    adopted.add(ctx.req);
    delete ctx.req.headers.authorization;
    return { ...fields, client_id };
  });

  router.post('/token', async (ctx, next) => {
    await next();
    if (!adopted.has(ctx.req)) return;
    const { live } = stateOf(ctx);
    const { data: answer } = tokenAnswer.safeParse(ctx.body);
    if (!live || !answer) return;
    const { iat = 0, exp = 0 } = decodeJwt(answer.access_token);
    ctx.body = {
      ...answer,
      userName: live.user.username,
      '.issued': fromEpochSeconds(iat).toUTCString(),
      '.expires': fromEpochSeconds(exp).toUTCString(),
    };
  });
}
