import type { Feature } from '../../web/feature.ts';
import { config } from './config.ts';

/** Signing in through another system, and linking an account there. */
export const upstreams: Feature<typeof config.keys> = { config, start: () => import('./routes.ts') };
