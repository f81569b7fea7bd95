import { text } from '../../platform/text/catalogue.ts';
import { accountRow } from '../../web/account/frame.ts';
import type { Sections, Web } from '../../web/feature.ts';
import { stepUrl } from '../../web/login/steps.ts';
import { addMailedLink } from '../../web/mailed-links/mailed-link.ts';
import { paragraph } from '../../web/pages/blocks.ts';
import { addEmailPage } from './email.ts';
import { addRegistrationSteps, REGISTRATION_LINK } from './register.ts';
import { addVerificationStep, VERIFICATION_LINK } from './verify.ts';

export function routes({ router, steps, gate, logins, services }: Web): void {
  addRegistrationSteps(steps);
  addVerificationStep(steps);
  for (const link of [REGISTRATION_LINK, VERIFICATION_LINK]) addMailedLink(router, logins, services, link);
  addEmailPage(gate);
}

export const sections: Sections = {
  signIn: (step) =>
    step.services.config.accounts.registration === 'open'
      ? [paragraph('sign_in.register', { href: stepUrl(step, '/register') }, 'fine')]
      : [],
  profile(request) {
    const { email, emailVerified, upstream } = request.user;
    const action = email ? 'account.change' : 'account.add';
    const row = accountRow(request, 'account.email', email ?? text('account.no_email'), action, 'email');
    const badge = email && !emailVerified ? text('account.unverified') : undefined;
    return [{ ...row, badge, action: upstream === null ? row.action : undefined }];
  },
};
