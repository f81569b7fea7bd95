import type { Feature } from '../../web/feature.ts';
import { config } from './config.ts';

/** Sends audit events to apps. */
export const webhooks: Feature<typeof config.keys> = {
  config,
  start: async (host) => (await import('./start.ts')).start(host),
};
