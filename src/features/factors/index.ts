import type { Feature } from '../../web/feature.ts';

/** Authenticator apps, passkeys and recovery codes. */
export const factors: Feature = { start: () => import('./routes.ts') };
