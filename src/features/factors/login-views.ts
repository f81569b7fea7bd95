import type { TotpOffer } from '../../core/users/factors/totp.ts';
import { text } from '../../platform/text/catalogue.ts';
import { type Form, form, type Html, markup, page, template } from '../../web/pages/blocks.ts';
import type { Page } from '../../web/pages/frame.ts';

const CODE = { name: 'code', autocomplete: 'one-time-code' };

interface ChallengeView {
  username: string;
  hasTotp: boolean;
  passkey?: Html;
  error?: string;
}

export function challengePage(target: Form, view: ChallengeView): Page {
  const { username, hasTotp, passkey, error } = view;
  const label = text(hasTotp ? 'challenge.totp' : 'challenge.recovery');
  const hint = hasTotp ? text('challenge.hint') : undefined;
  const fields = [{ ...CODE, label, hint, error, autofocus: hasTotp || !passkey || !!error }];
  return page('challenge', { username }, passkey, form({ ...target, fields, button: text('action.continue') }));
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

export function recoveryCodesPage(codes: string[], wayOn: Html): Page {
  return page('recovery_codes', {}, list({ codes }), wayOn);
}
