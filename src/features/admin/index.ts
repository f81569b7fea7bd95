import type { Feature } from '../../web/feature.ts';

/** The console and the admin API. */
export const admin: Feature = { start: () => import('./routes.ts') };
