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
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import { linkButton } from '../../web/pages/forms.ts';
import { FACTORS, factorsPage, newPasskeyPage } from './account-views.ts';
import { recoveryCodesPage, totpEnrolmentPage } from './login-views.ts';
import { newPasskeyControl } from './passkey-controls.ts';
import { tryPasskey } from './passkeys.ts';
import { WRONG_CODE } from './second-factor.ts';

async function showFactors(request: SignedInRequest, error?: string): Promise<void> {
  const { services, ctx, user } = request;
  const [factors, passkeys] = await Promise.all([factorsOf(services.db, user.id), passkeysOf(services.db, user.id)]);
  const view = { factors, passkeys, offersPasskeys: offersPasskeys(services.config), error };
  services.pages.show(ctx, factorsPage(request, view));
}

function showCodes({ services, ctx }: SignedInRequest, codes: string[]): void {
  const wayOn = linkButton({ href: urlOf(services.config.issuer, FACTORS), text: 'I have saved them' });
  services.pages.show(ctx, recoveryCodesPage(codes, wayOn));
}

/** Whoever sets up a first factor has just used it. Their other sessions have not, and are asked for it. */
async function added(request: SignedInRequest, change: string, method: string, codes: string[]): Promise<void> {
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
  const intro = totpSince ? 'This replaces the app that you have now.' : 'Signing in will ask for a code.';
  const more = linkButton({ href: urlOf(services.config.issuer, FACTORS), text: 'Cancel', look: 'quiet' });
  services.pages.show(ctx, await totpEnrolmentPage(formAt(request, `${FACTORS}/totp`), offer, { intro, error, more }));
}

async function submitTotp(request: SignedInRequest): Promise<void> {
  const codes = await confirmTotp(
    request.services,
    request.user,
    request.session.uid,
    request.fields.get('code') ?? '',
  );
  return codes ? added(request, 'An authenticator app was added', 'otp', codes) : showNewTotp(request, WRONG_CODE);
}

async function showNewPasskey(request: SignedInRequest, error?: string): Promise<void> {
  const { services, ctx, user, session } = request;
  const control = await newPasskeyControl(services, formAt(request, `${FACTORS}/passkey`), session.uid, user, {
    error,
  });
  if (!control) return showFactors(request, error);
  services.pages.show(ctx, newPasskeyPage(control, urlOf(services.config.issuer, FACTORS)));
}

async function submitPasskey(request: SignedInRequest): Promise<void> {
  const outcome = await tryPasskey(request, () =>
    addPasskey(request.services, request.session.uid, request.user, request.fields),
  );
  if ('error' in outcome) return showNewPasskey(request, outcome.error);
  await added(request, 'A passkey was added', outcome.passed.method, outcome.passed.codes);
}

/** `drop` says whether there was anything to remove, which after a double click there is not. */
async function remove(
  request: SignedInRequest,
  change: string,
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
  return remove(request, 'An authenticator app was removed', async (tx) => {
    const { totpSince } = await factorsOf(tx, request.user.id);
    await removeTotp(tx, request.user.id);
    return totpSince !== null;
  });
}

function dropPasskey(request: SignedInRequest): Promise<void> {
  return remove(request, 'A passkey was removed', (tx) =>
    removePasskey(tx, request.user.id, request.fields.get('id') ?? ''),
  );
}

async function renewCodes(request: SignedInRequest): Promise<void> {
  const codes = await renewRecoveryCodes(request.services.db, request.user);
  await tellOfFactor(request.services, request.user, 'New recovery codes were made');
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
