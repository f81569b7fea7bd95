import type { Feature } from '../../web/feature.ts';

/** A user's own page: profile, password, devices, apps and data. */
export const account: Feature = { start: () => import('./routes.ts') };
