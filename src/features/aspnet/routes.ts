import type { Middleware } from 'koa';
import type { Clients } from '../../core/clients/clients.ts';
import { revokeGrant } from '../../core/tokens/revocation.ts';
import { allowsOrigin } from '../../oauth/clients.ts';
import { stateOf } from '../../oauth/request.ts';
import { answering } from '../../platform/http/answers.ts';
import { OTHER_BODY } from '../../platform/http/body.ts';
import type { Web } from '../../web/feature.ts';
import { type Call, requireCaller } from './caller.ts';
import { changePassword } from './change-password.ts';
import { showHttpError } from './model.ts';
import { registerUser } from './register.ts';
import { addTokenRoute } from './token.ts';

async function userInfo(call: Call): Promise<void> {
  const { user } = await requireCaller(call);
  // The template fills `Email` from `User.Identity.GetUserName()`.
  call.ctx.body = { Email: user.username, HasRegistered: true, LoginProvider: null };
}

async function logout(call: Call): Promise<void> {
  const { grant } = await requireCaller(call);
  await revokeGrant(call.services.db, grant.id, 'token.revoked');
}

const ACTIONS = [
  { name: 'Register', method: 'POST', act: registerUser },
  { name: 'UserInfo', method: 'GET', act: userInfo },
  { name: 'ChangePassword', method: 'POST', act: changePassword },
  { name: 'Logout', method: 'POST', act: logout },
];

function openToClient(clients: Clients, id: string, method: string): Middleware {
  return async (ctx, next) => {
    const client = await clients.find(id);
    stateOf(ctx).client = client;
    const origin = ctx.get('Origin');
    ctx.vary('Origin');
    if (!allowsOrigin(client, origin)) return next();
    ctx.set({
      'Access-Control-Allow-Origin': origin,
      'Access-Control-Expose-Headers': 'Retry-After, WWW-Authenticate',
    });
    if (ctx.method !== 'OPTIONS') return next();
    ctx.set({ 'Access-Control-Allow-Methods': method, 'Access-Control-Max-Age': '3600' });
    const headers = ctx.get('Access-Control-Request-Headers');
    if (headers) ctx.set('Access-Control-Allow-Headers', headers);
    return next();
  };
}

/** What an app written for the ASP.NET Web API 2 template calls. */
export function routes({ router, provider, services }: Web): void {
  const { aspnet_compat } = services.config;
  if (!aspnet_compat) return;

  addTokenRoute(router, provider, aspnet_compat.client_id);
  for (const { name, method, act } of ACTIONS) {
    router.register(
      `/api/Account/${name}`,
      [method, 'OPTIONS'],
      [
        openToClient(services.clients, aspnet_compat.client_id, method),
        answering(OTHER_BODY, showHttpError),
        async (ctx) => {
          ctx.set('Cache-Control', 'no-store');
          if (ctx.method === 'OPTIONS') {
            ctx.status = 204;
            return;
          }
          const { client } = stateOf(ctx);
          if (!client) throw new Error('aspnet_compat names no client');
          await act({ services, ctx, client });
          ctx.body ??= '';
        },
      ],
    );
  }
}
