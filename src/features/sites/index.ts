import type { Feature } from '../../web/feature.ts';

/** A sign-in for web apps that have none, through their reverse proxy. */
export const sites: Feature = { start: () => import('./routes.ts') };
