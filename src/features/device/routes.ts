import type { Context } from 'koa';
import { DeviceLogins, type DeviceOutcome } from '../../oauth/device-logins.ts';
import { denyDevice, findDeviceByUserCode } from '../../oauth/device-table.ts';
import { stateOf } from '../../oauth/request.ts';
import type { Cause } from '../../platform/cause.ts';
import { seeOther } from '../../platform/http/answers.ts';
import { exchangeOf, noteRefusal } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { basePath, urlOf } from '../../platform/http/issuer.ts';
import { text } from '../../platform/text/catalogue.ts';
import type { Web } from '../../web/feature.ts';
import { type Form, form, linkTo, page, paragraph, template } from '../../web/pages/blocks.ts';
import { cookieFormToken, requireFormToken } from '../../web/pages/form-token.ts';
import type { Page } from '../../web/pages/frame.ts';
import type { WebServices } from '../../web/services.ts';
import { DEVICE_NO_ACCESS, DEVICE_PAGE_EXPIRED, USED_USER_CODE, WRONG_USER_CODE } from './causes.ts';

interface DeviceForm {
  action: string;
  csrfToken: string;
  userCode: string;
}

const enter = template<DeviceForm & { label: string; button: string; error?: string }>(`
<form method="post" action="<%= it.action %>">
<input type="hidden" name="csrf" value="<%= it.csrfToken %>">
<label for="user_code"><%= it.label %></label>
<input id="user_code" name="user_code" type="text" class="user-code" value="<%= it.userCode %>" autocomplete="off" autocapitalize="characters" spellcheck="false" required autofocus<% if (it.error) { %> aria-invalid="true" aria-describedby="problem"<% } %>>
<% if (it.error) { %><p class="error" id="problem" role="alert"><%= it.error %></p><% } %>
<button type="submit"><%= it.button %></button>
</form>`);

function enterCodePage(view: DeviceForm & { error?: string }): Page {
  return page('device_code', {}, enter({ ...view, label: text('device_code.label'), button: text('action.continue') }));
}

const shownCode = template<{ userCode: string }>('<p class="notice user-code"><%= it.userCode %></p>');

function confirmDevicePage({ app, action, csrfToken, userCode }: DeviceForm & { app: string }): Page {
  const deciding = (decision: string): Form => ({ action, hidden: { csrf: csrfToken, user_code: userCode, decision } });
  return page(
    'device_confirm',
    { app },
    shownCode({ userCode }),
    paragraph('device_confirm.warning'),
    form({ ...deciding('allow'), button: text('device_confirm.allow') }),
    form({ ...deciding('deny'), button: text('action.deny'), look: 'quiet' }),
    paragraph('device_confirm.stays', {}, 'fine'),
  );
}

const COOKIE = 'grantor_device';
/** Room for a code with any separators. More is not shown back. */
const MAX_TYPED = 64;

function csrfTokenOf({ config }: WebServices, ctx: Context): string {
  return cookieFormToken(ctx, COOKIE, `${basePath(config.issuer)}/device`);
}

function formOf(services: WebServices, ctx: Context, typed: string): DeviceForm {
  const csrfToken = csrfTokenOf(services, ctx);
  return { action: urlOf(services.config.issuer, '/device'), csrfToken, userCode: typed.slice(0, MAX_TYPED) };
}

function showFailure({ config, pages }: WebServices, ctx: Context, error: unknown): void {
  pages.failWithLink(ctx, error, linkTo({ config }, '/device', 'device_code.enter'));
}

function showOutcome(services: WebServices, ctx: Context, outcome: DeviceOutcome): void {
  if (outcome === 'login') return;
  if (outcome === 'expired') throw new Failure(400, 'expired', DEVICE_PAGE_EXPIRED());
  if (outcome === 'refused') throw new Failure(403, 'access_denied', DEVICE_NO_ACCESS());
  // A page of its own, which can be reloaded.
  seeOther(ctx, urlOf(services.config.issuer, outcome === 'approved' ? '/device/done' : '/device/denied'));
}

async function submitCode(services: WebServices, logins: DeviceLogins, ctx: Context): Promise<void> {
  const { clients, db, pages, throttle } = services;
  const fields = await pages.readOwnForm(ctx);
  requireFormToken(fields, csrfTokenOf(services, ctx));

  const typed = (fields.get('user_code') ?? '').trim().slice(0, MAX_TYPED);
  const userCode = typed
    .normalize('NFKC')
    .toUpperCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
  const device = await throttle.guessDeviceCode(ctx, () => findDeviceByUserCode(services, userCode));
  const client = device && device.endsAt > new Date() ? await clients.find(device.clientId) : undefined;
  const askAgain = (cause: Cause): void => {
    noteRefusal(ctx, cause, 'invalid_user_code');
    pages.show(ctx, enterCodePage({ ...formOf(services, ctx, typed), error: cause.message }));
  };
  if (!device || !client) return askAgain(WRONG_USER_CODE());
  exchangeOf(ctx).client = client.client_id;
  stateOf(ctx).client = client;

  const decision = fields.get('decision');
  if (decision === null) {
    if (device.state !== 'pending') return askAgain(USED_USER_CODE());
    const form = formOf(services, ctx, `${userCode.slice(0, 4)}-${userCode.slice(4)}`);
    return pages.show(ctx, confirmDevicePage({ ...form, app: client.client_name }));
  }
  if (decision !== 'allow') return showOutcome(services, ctx, (await denyDevice(db, device.id)) ? 'denied' : 'expired');
  showOutcome(services, ctx, await logins.begin(ctx, device.id));
}

/** The person's side of the device flow (RFC 8628 3.3). */
export function routes({ router, provider, services }: Web): void {
  const logins = new DeviceLogins(provider, services);
  const { pages } = services;

  // A code in the URL is only filled in. It is not even looked up, so a GET neither approves nor guesses.
  router.get('/device', pages.route(), (ctx) => {
    const typed = new URLSearchParams(ctx.querystring).get('user_code') ?? '';
    pages.show(ctx, enterCodePage(formOf(services, ctx, typed)));
  });
  router.post('/device', pages.route(), (ctx) =>
    submitCode(services, logins, ctx).catch((error: unknown) => showFailure(services, ctx, error)),
  );
  router.get('/device/done', pages.route(), (ctx) => pages.show(ctx, page('device_approved')));
  router.get('/device/denied', pages.route(), (ctx) => pages.show(ctx, page('device_denied')));

  // Where the provider takes over again, after a page of the login.
  router.get('/device/:id', pages.route(), async (ctx, next) => {
    try {
      showOutcome(services, ctx, await logins.resume(ctx, next));
    } catch (error) {
      showFailure(services, ctx, error);
    }
  });
}
