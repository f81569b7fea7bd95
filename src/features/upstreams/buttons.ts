import { type Step, stepUrl } from '../../web/login/steps.ts';
import { linkButton } from '../../web/pages/forms.ts';
import type { Html } from '../../web/pages/template.ts';
import { browserUpstreams } from './requests.ts';

/** Links, since the sign-in page has one form. */
export function upstreamButtons(step: Step): Html[] {
  return browserUpstreams(step.parts.config).map(({ id, name }) =>
    linkButton({ href: stepUrl(step, `/upstream/${id}`), text: `Sign in with ${name}`, look: 'quiet' }),
  );
}
