import type { TotpOffer } from '../../core/users/factors/totp.ts';
import { type Form, form } from '../../web/pages/forms.ts';
import type { Page } from '../../web/pages/frame.ts';
import { type Html, template } from '../../web/pages/template.ts';

const CODE = { name: 'code', autocomplete: 'one-time-code' };

const challenge = template<{ username: string; form: Html; passkey?: Html }>(`
<p>You are signing in as <strong><%= it.username %></strong>.</p>
<% if (it.passkey) { %><%~ it.passkey.html %><% } %>
<%~ it.form.html %>`);

interface ChallengeView {
  username: string;
  hasTotp: boolean;
  passkey?: Html;
  error?: string;
}

export function challengePage(target: Form, view: ChallengeView): Page {
  const label = view.hasTotp ? 'Code from your authenticator app' : 'Recovery code';
  const hint = view.hasTotp ? 'Lost your phone? Enter one of your recovery codes instead.' : undefined;
  const fields = [
    { ...CODE, label, hint, error: view.error, autofocus: view.hasTotp || !view.passkey || !!view.error },
  ];
  return {
    title: 'Confirm it is you',
    body: challenge({ ...view, form: form({ ...target, fields, button: 'Continue' }) }),
  };
}

const enrolment = template<{ intro: string; qr: string; uri: string; key: string; form: Html; more?: Html }>(`
<p><%= it.intro %> Scan this with an authenticator app, and enter the code that it shows.</p>
<img class="qr" src="<%= it.qr %>" alt="A QR code for your authenticator app" width="200" height="200">
<p class="fine">Or <a href="<%= it.uri %>">open it in the app</a>, or type this key:<br><code id="totp-key"><%= it.key %></code></p>
<%~ it.form.html %>
<% if (it.more) { %><%~ it.more.html %><% } %>`);

/** `more` stands below the form: another factor to choose, or a way back. */
export async function totpEnrolmentPage(
  target: Form,
  offer: TotpOffer,
  { intro, error, more }: { intro: string; error?: string; more?: Html },
): Promise<Page> {
  const { renderSVG } = await import('uqr');
  const qr = `data:image/svg+xml;base64,${Buffer.from(renderSVG(offer.uri, { border: 4 })).toString('base64')}`;
  const fields = [{ ...CODE, label: 'Code', inputmode: 'numeric', error, autofocus: error !== undefined }];
  const body = enrolment({ ...offer, intro, qr, more, form: form({ ...target, fields, button: 'Turn on' }) });
  return { title: 'Set up a second factor', body };
}

const recoveryCodes = template<{ codes: string[]; wayOn: Html }>(`
<p>Each of these signs you in once, in place of your second factor. Keep them somewhere safe: they are not shown again.</p>
<ul class="codes"><% for (const code of it.codes) { %>
<li><code><%= code %></code></li><% } %>
</ul>
<%~ it.wayOn.html %>`);

export function recoveryCodesPage(codes: string[], wayOn: Html): Page {
  return { title: 'Save your recovery codes', body: recoveryCodes({ codes, wayOn }) };
}
