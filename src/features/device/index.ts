import type { Feature } from '../../web/feature.ts';

/** The pages of the device flow. */
export const device: Feature = { sweeps: ['devices'], start: () => import('./routes.ts') };
