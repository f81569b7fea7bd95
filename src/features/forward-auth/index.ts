import type { Feature } from '../../web/feature.ts';

/** The guard's decision as a route, for reverse proxies. */
export const forwardAuth: Feature = { start: () => import('./routes.ts') };
