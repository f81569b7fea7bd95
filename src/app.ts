import type { RequestListener } from 'node:http';
import Router from '@koa/router';
import { addEmailPage } from './account/email.ts';
import { addFactorPages } from './account/factors.ts';
import { Gate } from './account/gate.ts';
import { addLinkPages } from './account/links.ts';
import { addMailedLink } from './account/mailed-link.ts';
import { addAccountPages } from './account/overview-routes.ts';
import { addRegistrationSteps } from './account/register.ts';
import { REGISTRATION_LINK } from './account/register-link.ts';
import { addResetRoutes } from './account/reset.ts';
import { addVerificationStep } from './account/verify.ts';
import { VERIFICATION_LINK } from './account/verify-link.ts';
import { addAdminApi } from './admin/api/mount.ts';
import { addConsole } from './admin/console/routes.ts';
import { addAspNetRoutes } from './aspnet/routes.ts';
import { watchRefusals } from './explain/watch.ts';
import { addForwardAuthRoute } from './forward-auth/routes.ts';
import { refuseUnrouted } from './http/answers.ts';
import { addHealthRoutes } from './http/health.ts';
import { addKeyRoutes } from './keys/routes.ts';
import { addDeviceRoutes } from './login/device.ts';
import { addHomeRoute } from './login/home.ts';
import { addPasskeySteps } from './login/passkeys.ts';
import { addSecondFactorSteps } from './login/second-factor.ts';
import { addSignInStep, type SignInOptions } from './login/sign-in.ts';
import { addSignOutRoutes } from './login/sign-out.ts';
import { StepRouter } from './login/steps.ts';
import { addUpstreamSteps } from './login/upstream.ts';
import { addUpstreamCallback } from './login/upstream-trips.ts';
import { DeviceLogins } from './oauth/device-logins.ts';
import { answeringDirectly } from './oauth/direct/listener.ts';
import { Logins } from './oauth/interactions.ts';
import type { Parts } from './oauth/parts.ts';
import { createProvider } from './oauth/provider.ts';
import { addProtocolRoutes } from './oauth/routes.ts';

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
