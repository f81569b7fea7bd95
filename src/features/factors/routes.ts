import { type Factors, factorsOf } from '../../core/users/factors/factors.ts';
import { text } from '../../platform/text/catalogue.ts';
import { accountRow } from '../../web/account/frame.ts';
import type { Sections, Web } from '../../web/feature.ts';
import { formTo } from '../../web/login/steps.ts';
import { addFactorPages } from './account-pages.ts';
import { passkeyAloneControl } from './passkey-controls.ts';
import { addPasskeySteps } from './passkeys.ts';
import { addSecondFactorSteps } from './second-factor.ts';

export function routes({ steps, gate }: Web): void {
  addSecondFactorSteps(steps);
  addPasskeySteps(steps);
  addFactorPages(gate);
}

function describeFactors({ totpSince, passkeys, recoveryCodesLeft }: Factors): string {
  if (!totpSince && passkeys === 0) return text('account.no_factors');
  return text('account.factors', { totp: !!totpSince, passkeys, codes: recoveryCodesLeft });
}

export const sections: Sections = {
  signIn(step, error) {
    const control = passkeyAloneControl(step.services, formTo(step, '/passkey'), step.login.id, error);
    return control ? [{ ...control, autofill: 'webauthn' }] : [];
  },
  async security(request) {
    const { id, hasSecondFactor } = request.user;
    const line = describeFactors(await factorsOf(request.services.db, id));
    const row = accountRow(
      request,
      'factors.title',
      line,
      hasSecondFactor ? 'account.manage' : 'account.set_up',
      'factors',
    );
    return [{ ...row, badge: hasSecondFactor ? text('factors.on') : undefined }];
  },
};
