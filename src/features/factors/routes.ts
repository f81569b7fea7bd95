import { type Factors, factorsOf } from '../../core/users/factors/factors.ts';
import { counted } from '../../platform/text/wording.ts';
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
  const factors = [totpSince && 'Authenticator app', passkeys > 0 && counted(passkeys, 'passkey')].filter(Boolean);
  if (factors.length === 0) return 'Add a passkey or an authenticator app';
  return [...factors, `${counted(recoveryCodesLeft, 'recovery code')} left`].join(', ');
}

export const sections: Sections = {
  signIn(step, error) {
    const control = passkeyAloneControl(step.services, formTo(step, '/passkey'), step.login.id, error);
    return control ? [{ ...control, autofill: 'webauthn' }] : [];
  },
  async security(request) {
    const { id, hasSecondFactor } = request.user;
    const line = describeFactors(await factorsOf(request.services.db, id));
    const row = accountRow(request, 'Second factors', line, hasSecondFactor ? 'Manage' : 'Set up', 'factors');
    return [{ ...row, badge: hasSecondFactor ? 'On' : undefined }];
  },
};
