import type Router from '@koa/router';
import { linkButton, linkTo, showPage } from '../pages/blocks.ts';
import type { WebServices } from '../services.ts';

/** For someone who lands on the issuer's own address. */
export function addHomeRoute(router: Router, services: WebServices): void {
  router.get('/', services.pages.route(), (ctx) =>
    showPage({ services, ctx }, 'home', {}, linkButton(linkTo(services, '/account', 'home.account'))),
  );
}
