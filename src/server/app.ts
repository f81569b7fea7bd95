import type { RequestListener } from 'node:http';
import Router from '@koa/router';
import type { Services } from '../core/services.ts';
import { answeringDirectly } from '../oauth/direct/listener.ts';
import { Logins } from '../oauth/interactions.ts';
import { createProvider } from '../oauth/provider.ts';
import { addProtocolRoutes } from '../oauth/routes.ts';
import { refuseUnrouted } from '../platform/http/answers.ts';
import { addHealthRoutes } from '../platform/http/health.ts';
import { Gate } from '../web/account/gate.ts';
import type { Shortcut, Started } from '../web/feature.ts';
import { addHomeRoute } from '../web/login/home.ts';
import { addSignInStep, type SignInOptions } from '../web/login/sign-in.ts';
import { addSignOutRoutes } from '../web/login/sign-out.ts';
import { LoginRouter } from '../web/login/steps.ts';
import { Pages } from '../web/pages/pages.ts';
import { takingShortcuts } from './shortcuts.ts';

/** All routes, for one config and one set of keys. The provider is itself the Koa app, and our routes go before its own. */
export function buildApp(core: Services, features: Started[], options: SignInOptions): RequestListener {
  const pages = new Pages(core.config);
  const services = { ...core, pages, sections: features.flatMap(({ sections }) => sections ?? []) };
  const provider = createProvider(services);
  const logins = new Logins(provider, services);
  const router = new Router();
  const steps = new LoginRouter(router, logins, services);
  const gate = new Gate(router, logins, services);
  const shortcuts = new Map<string, Shortcut>();

  for (const feature of features) feature.routes?.({ services, router, steps, gate, logins, provider, shortcuts });
  addProtocolRoutes(router, provider, services, pages);
  addSignInStep(steps, options);
  addSignOutRoutes(router, logins, services);
  addHomeRoute(router, services);
  addHealthRoutes(router, () => Promise.all([services.db.probe(), services.shortLived.ping()]));
  pages.addOwnRoutes(router);

  provider.use(router.routes());
  provider.use(refuseUnrouted(pages.showUnrouted));
  return takingShortcuts(shortcuts, answeringDirectly(services, provider));
}
