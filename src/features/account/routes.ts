import { urlOf } from '../../platform/http/issuer.ts';
import type { Web } from '../../web/feature.ts';
import { messagePage } from '../../web/pages/frame.ts';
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
  const changed = messagePage(
    'Password changed',
    'You are signed out on every device and in every app. Sign in again with your new password.',
    { href: urlOf(config.issuer, '/account'), text: 'Sign in' },
  );
  const deleted = messagePage('Account deleted', 'Your account is gone, and you are signed out everywhere.');
  router.get(PASSWORD_CHANGED, pages.route(), (ctx) => pages.show(ctx, changed));
  router.get(DELETED, pages.route(), (ctx) => pages.show(ctx, deleted));
}
