import { randomBytes } from 'node:crypto';
import type Router from '@koa/router';
import { z } from 'zod';
import { appName } from '../../core/clients/clients.ts';
import type { Logins } from '../../oauth/interactions.ts';
import { exchangeOf, networkOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { cookieScope, urlOf } from '../../platform/http/issuer.ts';
import { digest } from '../../platform/store/sealing.ts';
import { text } from '../../platform/text/catalogue.ts';
import { redirectTo } from '../account/gate.ts';
import { DEAD_LINK } from '../causes.ts';
import { formTo, type LoginRequest, restart } from '../login/steps.ts';
import { type Form, linkButton, linkTo, showPage } from '../pages/blocks.ts';
import type { Link } from '../pages/frame.ts';
import { linkToApp } from '../pages/pages.ts';
import type { PageRequest, WebServices } from '../services.ts';

export const LINK_SECONDS = 24 * 60 * 60;

/** Where a mailed link was asked for: the browser, and the login that waits for it. */
export const originSchema = z.object({
  browser: z.string(),
  login: z.string().optional(),
  request: z.string().optional(),
});
export type Origin = z.infer<typeof originSchema>;

function cookieOf({ services, ctx }: PageRequest): { name: string; path: string; value: string | undefined } {
  const { prefix, path } = cookieScope(services.config.issuer);
  const name = `${prefix}grantor_asked`;
  return { name, path, value: ctx.cookies.get(name, { signed: false })?.match(/^[\w-]{43}$/)?.[0] };
}

export function markOrigin(request: PageRequest | LoginRequest): Origin {
  const { name, path, value = randomBytes(32).toString('base64url') } = cookieOf(request);
  request.ctx.cookies.set(name, value, { path, sameSite: 'lax', signed: false, maxAge: LINK_SECONDS * 1000 });
  const waiting = 'login' in request && { login: request.login.id, request: sealRequest(request) };
  return { browser: digest(value).toString('base64url'), ...waiting };
}

export function isOrigin(request: PageRequest, origin: Origin): boolean {
  const { value } = cookieOf(request);
  return value !== undefined && digest(value).toString('base64url') === origin.browser;
}

const PURPOSE = 'login to go back to';
/** Anyone can have a link stored. A longer request is not kept, and its link leads to the app instead. */
const MAX_REQUEST_LENGTH = 10 * 1024;

/** The login's request, for when the account exists. */
export function requestAfterwards({ login }: LoginRequest): string {
  const query = new URLSearchParams(login.request);
  const prompts = (query.get('prompt') ?? '').split(' ').filter((prompt) => prompt && prompt !== 'create');
  query.delete('prompt');
  if (prompts.length > 0) query.set('prompt', prompts.join(' '));
  return query.toString();
}

/** For a mailed link to carry. It is sealed like the login itself, as it can hold an ID token. */
export function sealRequest(step: LoginRequest): string {
  const request = requestAfterwards(step);
  const short = `${new URLSearchParams({ client_id: step.login.client.client_id })}`;
  return step.services.sealer.seal(request.length > MAX_REQUEST_LENGTH ? short : request, PURPOSE).toString('base64');
}

/** Starts the login again from which a link was asked for. /authorize checks it afresh, so this is no open redirect. */
export async function wayBack({ config, clients, sealer }: WebServices, sealedRequest = ''): Promise<Link> {
  const query = new URLSearchParams(sealer.open(Buffer.from(sealedRequest, 'base64'), PURPOSE)?.toString());
  const client = await clients.find(query.get('client_id'));
  if (client && query.has('response_type')) {
    return {
      href: urlOf(config.issuer, `/authorize?${query}`),
      text: text('action.sign_in_to_app', { app: appName(client) }),
    };
  }
  return linkToApp(client) ?? linkTo({ config }, '/account', 'action.sign_in');
}

/** The page of a login that waits for a link to be used. */
export type WaitingPage = '/registered' | '/verify';

/** A link that confirms an address. */
export interface MailedLink {
  route: string;
  waiting: WaitingPage;
  /** Without `fields` it only shows its form. Once it has used the link, it gives where that was asked for. */
  handle(request: PageRequest, token: string, fields?: URLSearchParams): Promise<Origin | undefined>;
}

export function continueForm(step: LoginRequest, waiting: WaitingPage): Form {
  return formTo(step, `${waiting}/continue`, { request: requestAfterwards(step) });
}

export function deadLink(reason: string): Failure {
  return new Failure(400, 'expired', DEAD_LINK({ reason }));
}

/** After a link is used: on with the waiting login if this browser has it, or else by way of a new one. */
async function leadOn(request: PageRequest, logins: Logins, origin: Origin, waiting: WaitingPage): Promise<void> {
  const { login } = origin;
  if (login && isOrigin(request, origin) && (await logins.requestOf(login))) {
    return redirectTo(request, `/interaction/${login}${waiting}`);
  }
  const link = { ...(await wayBack(request.services, origin.request)), text: text('action.continue') };
  showPage(request, 'address_confirmed', {}, linkButton(link));
}

export function addMailedLink(router: Router, logins: Logins, services: WebServices, link: MailedLink): void {
  const { route, waiting, handle } = link;
  // Mail scanners follow links, so the GET only shows a form. Its token is the link's own.
  services.pages.add(router, route, {
    get: async (ctx) => {
      await handle({ services, ctx }, String(ctx.query.token ?? ''));
    },
    post: async (ctx, fields) => {
      await services.throttle.spend('link', networkOf(exchangeOf(ctx).ip));
      const origin = await handle({ services, ctx }, fields.get('token') ?? '', fields);
      if (origin) await leadOn({ services, ctx }, logins, origin, waiting);
    },
  });
  // The link's own tab may have ended the login, and then the session that it left takes this tab to the app too.
  services.pages.add(router, `/interaction/:id${waiting}/continue`, {
    post: async (ctx, fields) => {
      const login = await logins.find(ctx, String(ctx.params.id));
      if (!login || login.finished) return restart(services, ctx, fields.get('request') ?? undefined);
      redirectTo({ services, ctx }, `/interaction/${login.id}${waiting}?again`);
    },
  });
}
