import { type LoginRequest, stepUrl } from '../../web/login/steps.ts';
import { linkButton } from '../../web/pages/forms.ts';
import type { Html } from '../../web/pages/template.ts';
import { browserUpstreams } from './requests.ts';

/** Links, since the sign-in page has one form. */
export function upstreamButtons(step: LoginRequest): Html[] {
  return browserUpstreams(step.services.config).map(({ id, name }) =>
    linkButton({ href: stepUrl(step, `/upstream/${id}`), text: `Sign in with ${name}`, look: 'quiet' }),
  );
}
