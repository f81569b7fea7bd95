import type { Feature } from '../../web/feature.ts';

/** Signing in through another system, and linking an account there. */
export const upstreams: Feature = { start: () => import('./routes.ts') };
