import type { Feature } from '../../web/feature.ts';

/** Choosing a password by a mailed link, after forgetting it or an invitation. */
export const passwordReset: Feature = { start: () => import('./routes.ts') };
