import type { RequestListener } from 'node:http';
import Router from '@koa/router';
import type { Parts } from '../core/services.ts';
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
import { StepRouter } from '../web/login/steps.ts';
import { addMailedLink } from '../web/mailed-links/mailed-link.ts';

export interface AppOptions extends SignInOptions {
  /** Routes that go before the others. */
  addRoutes?: (router: Router, parts: Parts) => void;
}

/** All routes, for one config and one set of keys. The provider is itself the Koa app, and our routes go before its own. */
export function buildApp(parts: Parts, options: AppOptions): RequestListener {
  const provider = createProvider(parts);
  const logins = new Logins(provider, parts);
  const router = new Router();

  options.addRoutes?.(router, parts);
  addAspNetRoutes(router, provider, parts);
  addProtocolRoutes(router, provider, parts);
  addKeyRoutes(router, parts.ring);
  addForwardAuthRoute(router, parts);
  addAdminApi(router, parts);
  const steps = new StepRouter(router, logins, parts);
  addSignInStep(steps, options);
  addSecondFactorSteps(steps);
  addPasskeySteps(steps);
  addUpstreamSteps(steps);
  addUpstreamCallback(router, parts);
  addResetRoutes(router, steps, parts);
  addRegistrationSteps(steps);
  addMailedLink(router, logins, parts, REGISTRATION_LINK);
  addVerificationStep(steps);
  addMailedLink(router, logins, parts, VERIFICATION_LINK);
  addDeviceRoutes(router, new DeviceLogins(provider, parts), parts);
  addSignOutRoutes(router, logins, parts);
  const gate = new Gate(router, logins, parts);
  addAccountPages(gate, router, parts);
  addEmailPage(gate);
  addFactorPages(gate);
  addLinkPages(gate);
  addConsole(gate, router);
  addHomeRoute(router, parts);
  addHealthRoutes(router, () => Promise.all([parts.db.probe(), parts.shortLived.ping()]));
  parts.pages.addAssetRoutes(router);

  provider.use(watchRefusals(parts));
  provider.use(router.routes());
  provider.use(refuseUnrouted(parts.pages.showFailure));
  return answeringDirectly(parts, provider.callback());
}
