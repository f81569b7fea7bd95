import { randomUUID } from 'node:crypto';
import type { Context, Middleware } from 'koa';
import { admit } from '../../core/admission/admit.ts';
import { identify } from '../../core/audit/actor.ts';
import type { Clients } from '../../core/clients/clients.ts';
import { checkAccessToken } from '../../core/tokens/access-tokens.ts';
import { NO_TOKEN, TOKEN_HAS_CERTIFICATE, TOKEN_IS_BOUND, TOKEN_REFUSED } from '../../core/tokens/causes.ts';
import type { LiveGrant } from '../../core/tokens/grants.ts';
import { revokeGrant } from '../../core/tokens/revocation.ts';
import { directoriesOf } from '../../core/upstreams/directory-names.ts';
import { WRONG_PASSWORD } from '../../core/users/causes.ts';
import { hasPassword } from '../../core/users/details.ts';
import { isNameTaken } from '../../core/users/names/rules.ts';
import { changeOwnPassword, isOwnPassword } from '../../core/users/own-password.ts';
import {
  type Application,
  type Objections,
  objectionsFromDirectories,
  objectionsTo,
  register,
} from '../../core/users/registration.ts';
import { allowsOrigin } from '../../oauth/clients.ts';
import { stateOf } from '../../oauth/request.ts';
import type { Cause } from '../../platform/cause.ts';
import type { Client } from '../../platform/config/types.ts';
import { answering } from '../../platform/http/answers.ts';
import { OTHER_BODY } from '../../platform/http/body.ts';
import { Failure } from '../../platform/http/failure.ts';
import { Refusal } from '../../platform/refusal.ts';
import { text } from '../../platform/text/catalogue.ts';
import type { Web } from '../../web/feature.ts';
import { mailRegistrationLink, requireOpen, vetApplication } from '../../web/mailed-links/confirmation-mail.ts';
import type { WebServices } from '../../web/services.ts';
import { NO_PASSWORD } from './causes.ts';
import { InvalidModel, lengthFault, readModel, refuseFaults, required, showHttpError } from './model.ts';
import { addTokenRoute } from './token.ts';

/** A request to one of the template's actions. `client` is the one that `aspnet_compat` names. */
interface Call {
  services: WebServices;
  ctx: Context;
  client: Client;
}

export function denied(cause: Cause): Failure {
  return new Failure(401, 'invalid_token', cause, {
    message: 'Authorization has been denied for this request.',
    headers: { 'WWW-Authenticate': 'Bearer' },
  });
}

async function requireCaller({ services, ctx, client }: Call): Promise<LiveGrant> {
  const token = /^Bearer +(\S+)$/i.exec(ctx.get('Authorization'))?.[1];
  if (!token) throw denied(NO_TOKEN({ reason: 'no bearer token' }));
  const checked = await checkAccessToken(services, token);
  if ('inactive' in checked) throw denied(checked.inactive);
  const { claims, live } = checked;
  if (!live || claims.client_id !== client.client_id || live.grant.clientId !== client.client_id) {
    throw denied(TOKEN_REFUSED({ reason: "not a user's token of the client of aspnet_compat" }));
  }
  if (claims.cnf) throw denied(claims.cnf.jkt ? TOKEN_IS_BOUND() : TOKEN_HAS_CERTIFICATE());
  identify({ user: live.user.id, client: client.client_id });
  return live;
}

const INCORRECT = { '': 'Incorrect password.' };

async function changePassword(call: Call): Promise<void> {
  const { services, ctx, client } = call;
  const caller = await requireCaller(call);
  // A token from before the user added a second factor stays good for APIs, but not for changing the account.
  const { user, cause } = await admit(services, caller.user, caller.grant, { clients: [client] });
  if (cause) throw denied(cause);

  const model = await readModel(ctx);
  const [current, next] = [model('OldPassword'), model('NewPassword')];
  refuseFaults({
    'model.OldPassword': required(current, 'Current password'),
    'model.NewPassword': lengthFault(services.config, next, 'New password'),
    'model.ConfirmPassword':
      model('ConfirmPassword') === next ? undefined : 'The new password and confirmation password do not match.',
  });
  // An upstream's password must not buy a local one.
  if (!(await hasPassword(services.db, user.id))) throw new InvalidModel(INCORRECT, NO_PASSWORD());
  if (!(await isOwnPassword(services, ctx, user, current))) throw new InvalidModel(INCORRECT, WRONG_PASSWORD());
  try {
    await changeOwnPassword(services, user, next);
  } catch (error) {
    throw error instanceof Refusal ? new InvalidModel({ '': error.message }) : error;
  }
}

/** Apps look for the words "is already taken". */
function refusal({ username, email }: Application, objections: Objections): InvalidModel {
  const messages = [
    objections.username === text('name_rule.username_taken')
      ? `Name ${username || email} is already taken.`
      : objections.username,
    objections.email === text('name_rule.address_taken') && !username ? `Name ${email} is already taken.` : undefined,
    objections.email === text('name_rule.address_taken') ? `Email '${email}' is already taken.` : objections.email,
    objections.password,
  ];
  return new InvalidModel({ '': messages.filter((message) => message !== undefined) });
}

async function registerUser({ services, ctx }: Call): Promise<void> {
  const { db, config } = services;
  requireOpen(services);
  const model = await readModel(ctx);
  // The template's first edition has `UserName` in place of `Email`.
  const application = { username: model('UserName').trim(), email: model('Email').trim(), password: model('Password') };
  const { username, email, password } = application;
  refuseFaults({
    'model.Email': username && !config.mail ? undefined : required(email, 'Email'),
    'model.Password': lengthFault(config, password, 'Password'),
    'model.ConfirmPassword':
      model('ConfirmPassword') === password ? undefined : 'The password and confirmation password do not match.',
  });
  const objections =
    (await vetApplication({ services, ctx }, application)) ??
    (await objectionsFromDirectories(directoriesOf(config.upstreams), config, application));
  if (objections) throw refusal(application, objections);

  const pending = { id: randomUUID(), username, hash: await services.hasher.hash(password) };
  // Any site can make a browser post here, so no browser counts as the registrant's: the link asks for the password.
  if (config.mail) return mailRegistrationLink({ services, ctx }, email, { ...pending, browser: '' });
  try {
    await db.transaction((tx) => register(tx, config, { ...pending, email, verified: false }));
  } catch (error) {
    if (!isNameTaken(error)) throw error;
    throw refusal(
      application,
      (await objectionsTo(db, config, application)) ?? { username: text('name_rule.username_taken') },
    );
  }
}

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
