import type { Feature } from '../../web/feature.ts';
import { config } from './config.ts';

/** `/Token` and `/api/Account`, for apps written for ASP.NET Web API 2. */
export const aspnet: Feature<typeof config.keys> = { config, start: () => import('./routes.ts') };
