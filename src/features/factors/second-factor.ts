import { observe } from '../../core/audit/trail.ts';
import { appName } from '../../core/clients/clients.ts';
import { WRONG_CODE } from '../../core/users/factors/causes.ts';
import { factorsOf, tellOfFactor, useRecoveryCode } from '../../core/users/factors/factors.ts';
import { confirmTotp, offerTotp, type TotpOffer, useTotp } from '../../core/users/factors/totp.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import { exchangeOf, noteRefusal } from '../../platform/http/exchange.ts';
import { text } from '../../platform/text/catalogue.ts';
import {
  during,
  formTo,
  type LoginRequest,
  type LoginRouter,
  notYou,
  type Proven,
  proceed,
  withSecondFactor,
} from '../../web/login/steps.ts';
import { type Form, form, type Html, markup, page, stack, template } from '../../web/pages/blocks.ts';
import type { Link, Page } from '../../web/pages/frame.ts';
import { newPasskeyControl, passkeyFactorControl } from './passkey-controls.ts';

const CODE = { name: 'code', autocomplete: 'one-time-code' };

interface ChallengeView {
  username: string;
  hasTotp: boolean;
  passkey?: Html;
  error?: string;
}

function challengePage(step: LoginRequest, view: ChallengeView): Page {
  const { username, hasTotp, passkey, error } = view;
  const label = text(hasTotp ? 'challenge.totp' : 'challenge.recovery');
  const hint = hasTotp ? text('challenge.hint') : undefined;
  const fields = [{ ...CODE, label, hint, error, autofocus: hasTotp || !passkey || !!error }];
  return page(
    'challenge',
    { username },
    passkey,
    form({ ...formTo(step, '/factor'), fields, button: text('action.continue') }),
    notYou(step),
  );
}

const secret = template<{ qr: string; alt: string; byHand: Html; key: string }>(`
<img class="qr" src="<%= it.qr %>" alt="<%= it.alt %>" width="200" height="200">
<p class="fine"><%~ it.byHand.html %><br><code id="totp-key"><%= it.key %></code></p>`);

interface EnrolmentView {
  why: 'required' | 'first' | 'replacing';
  /** The app that requires it. */
  app?: string;
  error?: string;
  /** Stands below the form: another factor to choose, or a way back. */
  more?: Html;
}

export async function totpEnrolmentPage(target: Form, { uri, key }: TotpOffer, view: EnrolmentView): Promise<Page> {
  const { why, app, error, more } = view;
  const { renderSVG } = await import('uqr');
  const qr = `data:image/svg+xml;base64,${Buffer.from(renderSVG(uri, { border: 4 })).toString('base64')}`;
  const scan = secret({ qr, key, alt: text('enrol.qr'), byHand: markup('enrol.by_hand', { href: uri }) });
  const fields = [{ ...CODE, label: text('enrol.code'), inputmode: 'numeric', error, autofocus: error !== undefined }];
  return page('enrol', { why, app }, scan, form({ ...target, fields, button: text('enrol.button') }), more);
}

const list = template<{ codes: string[] }>(`
<ul class="codes"><% for (const code of it.codes) { %>
<li><code><%= code %></code></li><% } %>
</ul>`);

/** The codes are in the link itself, since they are not stored in a form that could be shown again. */
const download = template<Link>(
  '<a class="button quiet" download="recovery-codes.txt" href="<%= it.href %>"><%= it.text %></a>',
);

export function recoveryCodesPage(codes: string[], wayOn: Html): Page {
  const href = `data:text/plain;charset=utf-8,${encodeURIComponent(`${codes.join('\r\n')}\r\n`)}`;
  return page('recovery_codes', {}, list({ codes }), download({ href, text: text('recovery_codes.download') }), wayOn);
}

export async function showChallenge(
  step: LoginRequest,
  { user }: Proven,
  error?: string,
  passkeyError?: string,
): Promise<void> {
  const { totpSince } = await factorsOf(step.services.db, user.id);
  const target = formTo(step, '/factor/passkey');
  const passkey = await passkeyFactorControl(step.services, target, step.login.id, user, passkeyError);
  const view = { username: user.username, hasTotp: totpSince !== null, passkey, error };
  step.services.pages.show(step.ctx, challengePage(step, view));
}

async function submitCode(step: LoginRequest, proven: Proven): Promise<void> {
  const { services, ctx, fields } = step;
  const { id } = proven.user;
  const code = fields.get('code') ?? '';
  const useCode = async () => (await useTotp(services, id, code)) || useRecoveryCode(services.db, id, code);
  exchangeOf(ctx).login = 'attempted';
  let right: boolean;
  try {
    right = await services.throttle.guessCode(id, ctx, useCode);
  } catch (error) {
    return showChallenge(step, proven, throttledMessage(ctx, error));
  }
  if (right) return proceed(step, withSecondFactor(proven.proof, 'otp'));
  noteRefusal(ctx, WRONG_CODE(), 'login_failed');
  observe({ event: 'login.failed', userId: id, details: { method: 'code', reason: 'wrong_code' } });
  await showChallenge(step, proven, text('challenge.wrong_code'));
}

export async function showEnrolment(
  step: LoginRequest,
  { user }: Proven,
  error?: string,
  passkeyError?: string,
): Promise<void> {
  const { services, ctx, login } = step;
  const offer = await offerTotp(services, user, login.id, services.config.branding.name);
  const more = await newPasskeyControl(services, formTo(step, '/enrol/passkey'), login.id, user, {
    heading: text('enrol.or_passkey'),
    error: passkeyError,
  });
  const app = appName(login.client);
  services.pages.show(
    ctx,
    await totpEnrolmentPage(formTo(step, '/enrol'), offer, {
      why: 'required',
      app,
      error,
      more: stack(more, notYou(step)),
    }),
  );
}

/** A user who has just set up a factor has used it too. */
export async function showRecoveryCodes(
  step: LoginRequest,
  { proof }: Proven,
  method: string,
  codes: string[],
): Promise<void> {
  await step.login.keep(withSecondFactor(proof, method));
  const wayOn = form({ ...formTo(step, '/continue'), button: text('recovery_codes.saved') });
  step.services.pages.show(step.ctx, recoveryCodesPage(codes, wayOn));
}

async function submitEnrolment(step: LoginRequest, proven: Proven): Promise<void> {
  const codes = await confirmTotp(step.services, proven.user, step.login.id, step.fields.get('code') ?? '');
  if (codes) await tellOfFactor(step.services, proven.user, 'totp_added');
  return codes
    ? showRecoveryCodes(step, proven, 'otp', codes)
    : showEnrolment(step, proven, text('challenge.wrong_code'));
}

export function addSecondFactorSteps(steps: LoginRouter): void {
  steps.add('/factor', { get: during('factor', showChallenge), post: during('factor', submitCode) });
  steps.add('/enrol', { get: during('enrol', showEnrolment), post: during('enrol', submitEnrolment) });
  steps.add('/continue', { post: (step) => proceed(step, step.login.proof) });
}
