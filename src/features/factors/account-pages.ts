import { acrOf, amrWithFactor, mustHaveSecondFactor } from '../../core/admission/rules.ts';
import { upgradeSession } from '../../core/tokens/sessions.ts';
import { factorsOf, removeFactor, renewRecoveryCodes } from '../../core/users/factors/factors.ts';
import { tellOfFactor } from '../../core/users/factors/notices.ts';
import { offersPasskeys } from '../../core/users/factors/passkey-options.ts';
import { addPasskey, passkeysOf, removePasskey } from '../../core/users/factors/passkeys.ts';
import { confirmTotp, offerTotp, removeTotp } from '../../core/users/factors/totp.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { formAt, type Gate, redirectTo, type Visit } from '../../web/account/gate.ts';
import { linkButton } from '../../web/pages/forms.ts';
import { FACTORS, factorsPage, newPasskeyPage } from './account-views.ts';
import { recoveryCodesPage, totpEnrolmentPage } from './login-views.ts';
import { newPasskeyControl } from './passkey-controls.ts';
import { tryPasskey } from './passkeys.ts';
import { WRONG_CODE } from './second-factor.ts';

async function showFactors(visit: Visit, error?: string): Promise<void> {
  const { parts, ctx, user } = visit;
  const [factors, passkeys] = await Promise.all([factorsOf(parts.db, user.id), passkeysOf(parts.db, user.id)]);
  const view = { factors, passkeys, offersPasskeys: offersPasskeys(parts.config), error };
  parts.pages.show(ctx, factorsPage(visit, view));
}

function showCodes({ parts, ctx }: Visit, codes: string[]): void {
  const wayOn = linkButton({ href: urlOf(parts.config.issuer, FACTORS), text: 'I have saved them' });
  parts.pages.show(ctx, recoveryCodesPage(codes, wayOn));
}

/** Whoever sets up a first factor has just used it. Their other sessions have not, and are asked for it. */
async function added(visit: Visit, change: string, method: string, codes: string[]): Promise<void> {
  const { parts, user, session } = visit;
  await tellOfFactor(parts, user, change);
  if (user.hasSecondFactor) return redirectTo(visit, FACTORS);
  const amr = amrWithFactor(session.amr, method);
  await upgradeSession(parts.db, session.uid, { amr, acr: acrOf(amr) });
  showCodes(visit, codes);
}

async function showNewTotp(visit: Visit, error?: string): Promise<void> {
  const { parts, ctx, user, session } = visit;
  const offer = await offerTotp(parts, user, session.uid, parts.config.branding.name);
  const { totpSince } = await factorsOf(parts.db, user.id);
  const intro = totpSince ? 'This replaces the app that you have now.' : 'Signing in will ask for a code.';
  const more = linkButton({ href: urlOf(parts.config.issuer, FACTORS), text: 'Cancel', look: 'quiet' });
  parts.pages.show(ctx, await totpEnrolmentPage(formAt(visit, `${FACTORS}/totp`), offer, { intro, error, more }));
}

async function submitTotp(visit: Visit): Promise<void> {
  const codes = await confirmTotp(visit.parts, visit.user, visit.session.uid, visit.fields.get('code') ?? '');
  return codes ? added(visit, 'An authenticator app was added', 'otp', codes) : showNewTotp(visit, WRONG_CODE);
}

async function showNewPasskey(visit: Visit, error?: string): Promise<void> {
  const { parts, ctx, user, session } = visit;
  const control = await newPasskeyControl(parts, formAt(visit, `${FACTORS}/passkey`), session.uid, user, { error });
  if (!control) return showFactors(visit, error);
  parts.pages.show(ctx, newPasskeyPage(control, urlOf(parts.config.issuer, FACTORS)));
}

async function submitPasskey(visit: Visit): Promise<void> {
  const outcome = await tryPasskey(visit, () => addPasskey(visit.parts, visit.session.uid, visit.user, visit.fields));
  if ('error' in outcome) return showNewPasskey(visit, outcome.error);
  await added(visit, 'A passkey was added', outcome.passed.method, outcome.passed.codes);
}

/** `drop` says whether there was anything to remove, which after a double click there is not. */
async function remove(visit: Visit, change: string, drop: (tx: Queryable) => Promise<boolean>): Promise<void> {
  const { parts, user } = visit;
  try {
    await removeFactor(parts.db, user, mustHaveSecondFactor(parts.config, user), async (tx) => {
      if (await drop(tx)) await tellOfFactor({ ...parts, db: tx }, user, change);
    });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return showFactors(visit, error.message);
  }
  redirectTo(visit, FACTORS);
}

function dropTotp(visit: Visit): Promise<void> {
  return remove(visit, 'An authenticator app was removed', async (tx) => {
    const { totpSince } = await factorsOf(tx, visit.user.id);
    await removeTotp(tx, visit.user.id);
    return totpSince !== null;
  });
}

function dropPasskey(visit: Visit): Promise<void> {
  return remove(visit, 'A passkey was removed', (tx) => removePasskey(tx, visit.user.id, visit.fields.get('id') ?? ''));
}

async function renewCodes(visit: Visit): Promise<void> {
  const codes = await renewRecoveryCodes(visit.parts.db, visit.user);
  await tellOfFactor(visit.parts, visit.user, 'New recovery codes were made');
  showCodes(visit, codes);
}

export function addFactorPages(gate: Gate): void {
  gate.add(FACTORS, { get: showFactors });
  gate.add(`${FACTORS}/totp`, { fresh: true, get: showNewTotp, post: submitTotp });
  gate.add(`${FACTORS}/passkey`, { fresh: true, get: showNewPasskey, post: submitPasskey });
  // Where a user comes back to, once they have signed in afresh.
  const get = (visit: Visit): void => redirectTo(visit, FACTORS);
  gate.add(`${FACTORS}/totp/remove`, { fresh: true, get, post: dropTotp });
  gate.add(`${FACTORS}/passkey/remove`, { fresh: true, get, post: dropPasskey });
  gate.add(`${FACTORS}/recovery-codes`, { fresh: true, get, post: renewCodes });
}
