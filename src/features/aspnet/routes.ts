import type { Middleware } from 'koa';
import { revokeGrant } from '../../core/tokens/revocation.ts';
import { allowsOrigin } from '../../oauth/clients.ts';
import type { Client } from '../../platform/config/types.ts';
import { answering } from '../../platform/http/answers.ts';
import { OTHER_BODY } from '../../platform/http/limits.ts';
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

function openToClient(client: Client, method: string): Middleware {
  return (ctx, next) => {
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
  const { aspnet_compat, clients } = services.config;
  const client = aspnet_compat && clients.get(aspnet_compat.client_id);
  if (!client) return;

  addTokenRoute(router, provider, client);
  for (const { name, method, act } of ACTIONS) {
    router.register(
      `/api/Account/${name}`,
      [method, 'OPTIONS'],
      [
        openToClient(client, method),
        answering(OTHER_BODY, showHttpError),
        async (ctx) => {
          ctx.set('Cache-Control', 'no-store');
          if (ctx.method === 'OPTIONS') {
            ctx.status = 204;
            return;
          }
          await act({ services, ctx, client });
          ctx.body ??= '';
        },
      ],
    );
  }
}
