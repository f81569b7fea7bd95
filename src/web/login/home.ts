import type Router from '@koa/router';
import { linkButton, linkTo, quietLink, showPage } from '../pages/blocks.ts';
import type { WebServices } from '../services.ts';

/** For someone who lands on the issuer's own address. The account pages take over for one who is signed in. */
export function addHomeRoute(router: Router, services: WebServices): void {
  router.get('/', services.pages.route(), (ctx) =>
    showPage(
      { services, ctx },
      'home',
      {},
      linkButton(linkTo(services, '/account/apps', 'action.sign_in')),
      quietLink(linkTo(services, '/account', 'home.account')),
    ),
  );
}
