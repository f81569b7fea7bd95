import { browserUpstreams } from '../../core/upstreams/passwords.ts';
import { counted } from '../../platform/text/wording.ts';
import { accountRow } from '../../web/account/frame.ts';
import type { Sections, Web } from '../../web/feature.ts';
import { stepUrl } from '../../web/login/steps.ts';
import { linkButton } from '../../web/pages/forms.ts';
import { addLinkPages } from './links.ts';
import { addUpstreamSteps } from './login-steps.ts';
import { addUpstreamCallback } from './requests.ts';

export function routes({ router, steps, gate, services }: Web): void {
  addUpstreamSteps(steps);
  addUpstreamCallback(router, services);
  addLinkPages(gate);
}

export const sections: Sections = {
  // Links, since the sign-in page has one form.
  signIn: (step) =>
    browserUpstreams(step.services.config).map(({ id, name }) =>
      linkButton({ href: stepUrl(step, `/upstream/${id}`), text: `Sign in with ${name}`, look: 'quiet' }),
    ),
  security(request) {
    const { upstream, links } = request.user;
    if (upstream || request.services.config.upstreams.length + links.length === 0) return [];
    const line = links.length > 0 ? counted(links.length, 'account') : 'None';
    return [accountRow(request, 'Linked accounts', line, 'Manage', 'links')];
  },
};
