import { buttonUpstreams } from '../../core/upstreams/connector.ts';
import { text } from '../../platform/text/catalogue.ts';
import { accountRow } from '../../web/account/frame.ts';
import type { Sections, Web } from '../../web/feature.ts';
import { stepUrl } from '../../web/login/steps.ts';
import { upstreamButton } from './buttons.ts';
import { addUpstreamRoutes } from './callback.ts';
import { addDetourRoute } from './detour.ts';
import { addLinkPages } from './links.ts';
import { addUpstreamSteps } from './login-steps.ts';

export function routes(web: Web): void {
  addUpstreamSteps(web.steps);
  addUpstreamRoutes(web);
  addDetourRoute(web.router, web.services);
  addLinkPages(web.gate);
}

export const sections: Sections = {
  signIn: (step) =>
    buttonUpstreams(step.services.config).map((upstream) =>
      upstreamButton(upstream, stepUrl(step, `/upstream/${upstream.id}`)),
    ),
  security(request) {
    const { upstream, links } = request.user;
    if (upstream || request.services.config.upstreams.length + links.length === 0) return [];
    const line = text('account.links', { count: links.length });
    return [accountRow(request, 'links.title', line, 'account.manage', 'links')];
  },
};
