import type Router from '@koa/router';
import { urlOf } from '../../platform/http/issuer.ts';
import { messagePage } from '../pages/frame.ts';
import type { WebServices } from '../services.ts';

/** For someone who lands on the issuer's own address. */
export function addHomeRoute(router: Router, { config, pages }: WebServices): void {
  const page = messagePage(
    'Sign-in service',
    'Open the app that you want to use. It will send you here when you need to sign in.',
    { href: urlOf(config.issuer, '/account'), text: 'Your account' },
  );
  router.get('/', pages.route(), (ctx) => pages.show(ctx, page));
}
