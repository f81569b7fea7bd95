import type { Factors } from '../../core/users/factors/factors.ts';
import { MAX_PASSKEYS, type Passkey } from '../../core/users/factors/passkeys.ts';
import { dayOf, type TextKey, text } from '../../platform/text/catalogue.ts';
import { formAt, type SignedInRequest } from '../../web/account/gate.ts';
import { fineLink, form, type Html, linkTo, page, paragraph, quietLink, template } from '../../web/pages/blocks.ts';
import type { Page } from '../../web/pages/frame.ts';

export const FACTORS = '/account/factors';

const section = template<{ heading: string; rows: { name: string; detail: string; action: Html }[] }>(`
<h2><%= it.heading %></h2>
<% if (it.rows.length) { %><ul class="factors"><% for (const row of it.rows) { %>
<li><div><strong><%= row.name %></strong><p class="hint"><%= row.detail %></p></div><%~ row.action.html %></li><% } %>
</ul><% } %>`);

const alert = template<{ error: string }>('<p class="error" role="alert"><%= it.error %></p>');

interface FactorsView {
  factors: Factors;
  passkeys: Passkey[];
  offersPasskeys: boolean;
  error?: string;
}

export function factorsPage(request: SignedInRequest, { factors, passkeys, offersPasskeys, error }: FactorsView): Page {
  const { services, user } = request;
  const link = (path: string, key: TextKey): Html => quietLink(linkTo(services, FACTORS + path, key));
  const button = (path: string, key: TextKey, hidden?: Record<string, string>): Html =>
    form({ ...formAt(request, FACTORS + path, hidden), button: text(key), look: 'small' });
  const { totpSince, recoveryCodesLeft } = factors;
  const totp = totpSince && {
    name: text('factors.on'),
    detail: text('factors.totp_since', { day: dayOf(totpSince) }),
    action: button('/totp/remove', 'factors.remove'),
  };
  const held = passkeys.map(({ id, name, createdAt, usedAt }) => ({
    name,
    detail: text(usedAt ? 'factors.passkey_used' : 'factors.passkey_unused', { day: dayOf(usedAt ?? createdAt) }),
    action: button('/passkey/remove', 'factors.remove', { id }),
  }));
  const codes = {
    name: text('factors.codes_left', { count: recoveryCodesLeft }),
    detail: text('factors.codes_hint'),
    action: button('/recovery-codes', 'factors.codes_renew'),
  };
  const full = held.length >= MAX_PASSKEYS;
  return page(
    'factors',
    {},
    !!error && alert({ error }),
    section({ heading: text('factors.totp'), rows: totp ? [totp] : [] }),
    link('/totp', totp ? 'factors.totp_move' : 'factors.totp_add'),
    (offersPasskeys || held.length > 0) && section({ heading: text('factors.passkeys'), rows: held }),
    full
      ? paragraph('factors.passkeys_full', { max: MAX_PASSKEYS }, 'hint')
      : offersPasskeys && link('/passkey', 'factors.passkey_add'),
    user.hasSecondFactor && section({ heading: text('factors.codes'), rows: [codes] }),
    fineLink(linkTo(services, '/account', 'account.back')),
  );
}
