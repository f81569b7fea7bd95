import { accountRow } from '../../web/account/frame.ts';
import type { Sections, Web } from '../../web/feature.ts';
import { stepUrl } from '../../web/login/steps.ts';
import { fineLink } from '../../web/login/views.ts';
import { addMailedLink } from '../../web/mailed-links/mailed-link.ts';
import { addEmailPage } from './email.ts';
import { addRegistrationSteps } from './register.ts';
import { REGISTRATION_LINK } from './register-link.ts';
import { addVerificationStep } from './verify.ts';
import { VERIFICATION_LINK } from './verify-link.ts';

export function routes({ router, steps, gate, logins, services }: Web): void {
  addRegistrationSteps(steps);
  addVerificationStep(steps);
  for (const link of [REGISTRATION_LINK, VERIFICATION_LINK]) addMailedLink(router, logins, services, link);
  addEmailPage(gate);
}

export const sections: Sections = {
  signIn: (step) =>
    step.services.config.accounts.registration === 'open'
      ? [fineLink({ before: 'New here?', href: stepUrl(step, '/register'), text: 'Create an account' })]
      : [],
  profile(request) {
    const { email, emailVerified, upstream } = request.user;
    const row = accountRow(request, 'E-mail', email ?? 'No address yet', email ? 'Change' : 'Add', 'email');
    const badge = email && !emailVerified ? 'Not verified' : undefined;
    return [{ ...row, badge, action: upstream === null ? row.action : undefined }];
  },
};
