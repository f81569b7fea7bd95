import type { Web } from '../../web/feature.ts';
import { linkButton, linkTo, page } from '../../web/pages/blocks.ts';
import { addAppsPage } from './apps.ts';
import { addDataPages, DELETED } from './data.ts';
import { addDevicesPage } from './devices.ts';
import { showOverview } from './overview.ts';
import { addPasswordPage, PASSWORD_CHANGED } from './password.ts';
import { addProfilePage } from './profile.ts';

export function routes({ gate, router, services: { config, pages } }: Web): void {
  gate.add('/account', { get: showOverview });
  addProfilePage(gate);
  addPasswordPage(gate);
  addDevicesPage(gate);
  addAppsPage(gate);
  addDataPages(gate);

  // These two follow the end of the session, so they stand outside the gate.
  router.get(PASSWORD_CHANGED, pages.route(), (ctx) =>
    pages.show(ctx, page('password_changed', {}, linkButton(linkTo({ config }, '/account', 'action.sign_in')))),
  );
  router.get(DELETED, pages.route(), (ctx) => pages.show(ctx, page('deleted')));
}
