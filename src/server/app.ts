import type { RequestListener } from 'node:http';
import Router from '@koa/router';
import type { Services } from '../core/services.ts';
import { addAccountPages } from '../features/account/routes.ts';
import { addAdminApi } from '../features/admin/api/mount.ts';
import { addConsole } from '../features/admin/console/routes.ts';
import { addAspNetRoutes } from '../features/aspnet/routes.ts';
import { addDeviceRoutes } from '../features/device/routes.ts';
import { watchRefusals } from '../features/explain/watch.ts';
import { addFactorPages } from '../features/factors/account-pages.ts';
import { addPasskeySteps } from '../features/factors/passkeys.ts';
import { addSecondFactorSteps } from '../features/factors/second-factor.ts';
import { addForwardAuthRoute } from '../features/forward-auth/routes.ts';
import { addResetRoutes } from '../features/password-reset/link-pages.ts';
import { addEmailPage } from '../features/registration/email.ts';
import { addRegistrationSteps } from '../features/registration/register.ts';
import { REGISTRATION_LINK } from '../features/registration/register-link.ts';
import { addVerificationStep } from '../features/registration/verify.ts';
import { VERIFICATION_LINK } from '../features/registration/verify-link.ts';
import { addLinkPages } from '../features/upstreams/links.ts';
import { addUpstreamSteps } from '../features/upstreams/login-steps.ts';
import { addUpstreamCallback } from '../features/upstreams/requests.ts';
import { DeviceLogins } from '../oauth/device-logins.ts';
import { answeringDirectly } from '../oauth/direct/listener.ts';
import { Logins } from '../oauth/interactions.ts';
import { addKeyRoutes } from '../oauth/jwks.ts';
import { createProvider } from '../oauth/provider.ts';
import { addProtocolRoutes } from '../oauth/routes.ts';
import { refuseUnrouted } from '../platform/http/answers.ts';
import { addHealthRoutes } from '../platform/http/health.ts';
import { Gate } from '../web/account/gate.ts';
import { addHomeRoute } from '../web/login/home.ts';
import { addSignInStep, type SignInOptions } from '../web/login/sign-in.ts';
import { addSignOutRoutes } from '../web/login/sign-out.ts';
import { LoginRouter } from '../web/login/steps.ts';
import { addMailedLink } from '../web/mailed-links/mailed-link.ts';

export interface AppOptions extends SignInOptions {
  /** Routes that go before the others. */
  addRoutes?: (router: Router, services: Services) => void;
}

/** All routes, for one config and one set of keys. The provider is itself the Koa app, and our routes go before its own. */
export function buildApp(services: Services, options: AppOptions): RequestListener {
  const provider = createProvider(services);
  const logins = new Logins(provider, services);
  const router = new Router();

  options.addRoutes?.(router, services);
  addAspNetRoutes(router, provider, services);
  addProtocolRoutes(router, provider, services);
  addKeyRoutes(router, services.ring);
  addForwardAuthRoute(router, services);
  addAdminApi(router, services);
  const steps = new LoginRouter(router, logins, services);
  addSignInStep(steps, options);
  addSecondFactorSteps(steps);
  addPasskeySteps(steps);
  addUpstreamSteps(steps);
  addUpstreamCallback(router, services);
  addResetRoutes(router, steps, services);
  addRegistrationSteps(steps);
  addMailedLink(router, logins, services, REGISTRATION_LINK);
  addVerificationStep(steps);
  addMailedLink(router, logins, services, VERIFICATION_LINK);
  addDeviceRoutes(router, new DeviceLogins(provider, services), services);
  addSignOutRoutes(router, logins, services);
  const gate = new Gate(router, logins, services);
  addAccountPages(gate, router, services);
  addEmailPage(gate);
  addFactorPages(gate);
  addLinkPages(gate);
  addConsole(gate, router);
  addHomeRoute(router, services);
  addHealthRoutes(router, () => Promise.all([services.db.probe(), services.shortLived.ping()]));
  services.pages.addAssetRoutes(router);

  provider.use(watchRefusals(services));
  provider.use(router.routes());
  provider.use(refuseUnrouted(services.pages.showFailure));
  return answeringDirectly(services, provider.callback());
}
