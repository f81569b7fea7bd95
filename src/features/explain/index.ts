import type { Feature } from '../../web/feature.ts';

/** Why a request was refused, or a token is not active. */
export const explain: Feature = {
  sweeps: ['refusals', 'refusal_counts'],
  start: async (host) => (await import('./start.ts')).start(host),
};
