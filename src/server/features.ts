import { account } from '../features/account/index.ts';
import { admin } from '../features/admin/index.ts';
import { aspnet } from '../features/aspnet/index.ts';
import { backchannel } from '../features/backchannel/index.ts';
import { device } from '../features/device/index.ts';
import { emailSignIn } from '../features/email-sign-in/index.ts';
import { explain } from '../features/explain/index.ts';
import { factors } from '../features/factors/index.ts';
import { forwardAuth } from '../features/forward-auth/index.ts';
import { passwordReset } from '../features/password-reset/index.ts';
import { registration } from '../features/registration/index.ts';
import { scim } from '../features/scim/index.ts';
import { sites } from '../features/sites/index.ts';
import { upstreams } from '../features/upstreams/index.ts';
import { webhooks } from '../features/webhooks/index.ts';

/** In the order of their routes and their sections. `metrics` is not here, as it listens before the store opens. */
export const FEATURES = [
  aspnet,
  forwardAuth,
  sites,
  factors,
  emailSignIn,
  upstreams,
  scim,
  passwordReset,
  registration,
  device,
  account,
  admin,
  explain,
  backchannel,
  webhooks,
] as const;
