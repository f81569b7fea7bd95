import type { Factors } from '../../core/users/factors/factors.ts';
import { MAX_PASSKEYS, type Passkey } from '../../core/users/factors/passkeys.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { formAt, type SignedInRequest } from '../../web/account/gate.ts';
import { form, linkButton } from '../../web/pages/forms.ts';
import type { Page } from '../../web/pages/frame.ts';
import { type Html, template } from '../../web/pages/template.ts';

export const FACTORS = '/account/factors';

function day(date: Date): string {
  return date.toLocaleDateString('en-GB', { dateStyle: 'medium', timeZone: 'UTC' });
}

interface Row {
  name: string;
  detail: string;
  action: Html;
}

interface Section {
  heading: string;
  rows: Row[];
  note?: string;
  add?: Html;
}

const overview = template<{ sections: Section[]; error?: string; back: string }>(`
<p>A second factor keeps out someone who knows your password.</p>
<% if (it.error) { %><p class="error" role="alert"><%= it.error %></p>
<% } for (const section of it.sections) { %><h2><%= section.heading %></h2>
<% if (section.rows.length) { %><ul class="factors"><% for (const row of section.rows) { %>
<li><div><strong><%= row.name %></strong><p class="hint"><%= row.detail %></p></div><%~ row.action.html %></li><% } %>
</ul>
<% } if (section.note) { %><p class="hint"><%= section.note %></p>
<% } if (section.add) { %><%~ section.add.html %>
<% } } %><p class="fine"><a href="<%= it.back %>">Back to your account</a></p>`);

interface FactorsView {
  factors: Factors;
  passkeys: Passkey[];
  offersPasskeys: boolean;
  error?: string;
}

export function factorsPage(request: SignedInRequest, { factors, passkeys, offersPasskeys, error }: FactorsView): Page {
  const { issuer } = request.services.config;
  const link = (path: string, text: string): Html =>
    linkButton({ href: urlOf(issuer, FACTORS + path), text, look: 'quiet' });
  const button = (path: string, text: string, hidden?: Record<string, string>): Html =>
    form({ ...formAt(request, FACTORS + path, hidden), button: text, look: 'small' });
  const { totpSince, recoveryCodesLeft } = factors;

  const sections: Section[] = [
    {
      heading: 'Authenticator app',
      rows: totpSince
        ? [{ name: 'On', detail: `Since ${day(totpSince)}`, action: button('/totp/remove', 'Remove') }]
        : [],
      add: link('/totp', totpSince ? 'Move to another app' : 'Set up an app'),
    },
  ];
  if (offersPasskeys || passkeys.length > 0) {
    const full = passkeys.length >= MAX_PASSKEYS;
    sections.push({
      heading: 'Passkeys',
      rows: passkeys.map(({ id, name, createdAt, usedAt }) => ({
        name,
        detail: usedAt ? `Last used ${day(usedAt)}` : `Added ${day(createdAt)}, not used yet`,
        action: button('/passkey/remove', 'Remove', { id }),
      })),
      note: full ? `You can have ${MAX_PASSKEYS} passkeys. Remove one to add another.` : undefined,
      add: offersPasskeys && !full ? link('/passkey', 'Add a passkey') : undefined,
    });
  }
  if (request.user.hasSecondFactor) {
    const action = button('/recovery-codes', 'Make new codes');
    const rows = [{ name: `${recoveryCodesLeft} left`, detail: 'New codes end the old ones.', action }];
    sections.push({ heading: 'Recovery codes', rows });
  }
  return { title: 'Second factors', body: overview({ sections, error, back: urlOf(issuer, '/account') }) };
}

const newPasskey = template<{ control: Html; cancel: Html }>(`
<p>A passkey signs you in with your fingerprint, face, PIN or security key. It needs JavaScript and a browser that has passkeys.</p>
<%~ it.control.html %>
<%~ it.cancel.html %>`);

export function newPasskeyPage(control: Html, back: string): Page {
  const cancel = linkButton({ href: back, text: 'Cancel', look: 'quiet' });
  return { title: 'Add a passkey', body: newPasskey({ control, cancel }) };
}
