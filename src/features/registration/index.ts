import type { Feature } from '../../web/feature.ts';

/** Creating an account, and confirming an e-mail address. */
export const registration: Feature = { start: () => import('./routes.ts') };
