import type { Feature } from '../../web/feature.ts';

/** `/Token` and `/api/Account`, for apps written for ASP.NET Web API 2. */
export const aspnet: Feature = { start: () => import('./routes.ts') };
