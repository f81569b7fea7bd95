import { acrOf, amrWithFactor, mustHaveSecondFactor } from '../../core/admission/rules.ts';
import { upgradeSession } from '../../core/tokens/sessions.ts';
import {
  type FactorChange,
  type Factors,
  factorsOf,
  removeFactor,
  renewRecoveryCodes,
  tellOfFactor,
} from '../../core/users/factors/factors.ts';
import { offersPasskeys } from '../../core/users/factors/passkey-options.ts';
import {
  addPasskey,
  MAX_PASSKEYS,
  type Passkey,
  passkeysOf,
  removePasskey,
} from '../../core/users/factors/passkeys.ts';
import { confirmTotp, offerTotp, removeTotp } from '../../core/users/factors/totp.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { dayOf, type TextKey, text } from '../../platform/text/catalogue.ts';
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import {
  fineLink,
  form,
  type Html,
  linkButton,
  linkTo,
  page,
  paragraph,
  quietLink,
  showPage,
  template,
} from '../../web/pages/blocks.ts';
import type { Page } from '../../web/pages/frame.ts';
import { newPasskeyControl } from './passkey-controls.ts';
import { tryPasskey } from './passkeys.ts';
import { recoveryCodesPage, totpEnrolmentPage } from './second-factor.ts';

const FACTORS = '/account/factors';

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

function factorsPage(request: SignedInRequest, { factors, passkeys, offersPasskeys, error }: FactorsView): Page {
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

async function showFactors(request: SignedInRequest, error?: string): Promise<void> {
  const { services, ctx, user } = request;
  const [factors, passkeys] = await Promise.all([factorsOf(services.db, user.id), passkeysOf(services.db, user.id)]);
  const view = { factors, passkeys, offersPasskeys: offersPasskeys(services.config), error };
  services.pages.show(ctx, factorsPage(request, view));
}

function showCodes({ services, ctx }: SignedInRequest, codes: string[]): void {
  const wayOn = linkButton(linkTo(services, FACTORS, 'recovery_codes.saved'));
  services.pages.show(ctx, recoveryCodesPage(codes, wayOn));
}

/** Whoever sets up a first factor has just used it. Their other sessions have not, and are asked for it. */
async function added(request: SignedInRequest, change: FactorChange, method: string, codes: string[]): Promise<void> {
  const { services, user, session } = request;
  await tellOfFactor(services, user, change);
  if (user.hasSecondFactor) return redirectTo(request, FACTORS);
  const amr = amrWithFactor(session.amr, method);
  await upgradeSession(services.db, session.uid, { amr, acr: acrOf(amr) });
  showCodes(request, codes);
}

async function showNewTotp(request: SignedInRequest, error?: string): Promise<void> {
  const { services, ctx, user, session } = request;
  const offer = await offerTotp(services, user, session.uid, services.config.branding.name);
  const { totpSince } = await factorsOf(services.db, user.id);
  const why = totpSince ? 'replacing' : 'first';
  const more = quietLink(linkTo(services, FACTORS, 'action.cancel'));
  services.pages.show(ctx, await totpEnrolmentPage(formAt(request, `${FACTORS}/totp`), offer, { why, error, more }));
}

async function submitTotp(request: SignedInRequest): Promise<void> {
  const { services, user, session, fields } = request;
  const codes = await confirmTotp(services, user, session.uid, fields.get('code') ?? '');
  return codes ? added(request, 'totp_added', 'otp', codes) : showNewTotp(request, text('challenge.wrong_code'));
}

async function showNewPasskey(request: SignedInRequest, error?: string): Promise<void> {
  const { services, user, session } = request;
  const target = formAt(request, `${FACTORS}/passkey`);
  const control = await newPasskeyControl(services, target, session.uid, user, { error });
  if (!control) return showFactors(request, error);
  showPage(request, 'new_passkey', {}, control, quietLink(linkTo(services, FACTORS, 'action.cancel')));
}

async function submitPasskey(request: SignedInRequest): Promise<void> {
  const outcome = await tryPasskey(request, () =>
    addPasskey(request.services, request.session.uid, request.user, request.fields),
  );
  if ('error' in outcome) return showNewPasskey(request, outcome.error);
  await added(request, 'passkey_added', outcome.passed.method, outcome.passed.codes);
}

/** `drop` says whether there was anything to remove, which after a double click there is not. */
async function remove(
  request: SignedInRequest,
  change: FactorChange,
  drop: (tx: Queryable) => Promise<boolean>,
): Promise<void> {
  const { services, user } = request;
  try {
    await removeFactor(services.db, user, mustHaveSecondFactor(services.config, user), async (tx) => {
      if (await drop(tx)) await tellOfFactor({ ...services, db: tx }, user, change);
    });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return showFactors(request, error.message);
  }
  redirectTo(request, FACTORS);
}

function dropTotp(request: SignedInRequest): Promise<void> {
  return remove(request, 'totp_removed', async (tx) => {
    const { totpSince } = await factorsOf(tx, request.user.id);
    await removeTotp(tx, request.user.id);
    return totpSince !== null;
  });
}

function dropPasskey(request: SignedInRequest): Promise<void> {
  return remove(request, 'passkey_removed', (tx) => removePasskey(tx, request.user.id, request.fields.get('id') ?? ''));
}

async function renewCodes(request: SignedInRequest): Promise<void> {
  const codes = await renewRecoveryCodes(request.services.db, request.user);
  await tellOfFactor(request.services, request.user, 'codes_renewed');
  showCodes(request, codes);
}

export function addFactorPages(gate: Gate): void {
  gate.add(FACTORS, { get: showFactors });
  gate.add(`${FACTORS}/totp`, { fresh: true, get: showNewTotp, post: submitTotp });
  gate.add(`${FACTORS}/passkey`, { fresh: true, get: showNewPasskey, post: submitPasskey });
  // Where a user comes back to, once they have signed in afresh.
  const get = (request: SignedInRequest): void => redirectTo(request, FACTORS);
  gate.add(`${FACTORS}/totp/remove`, { fresh: true, get, post: dropTotp });
  gate.add(`${FACTORS}/passkey/remove`, { fresh: true, get, post: dropPasskey });
  gate.add(`${FACTORS}/recovery-codes`, { fresh: true, get, post: renewCodes });
}
