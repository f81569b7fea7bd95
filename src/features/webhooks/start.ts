import { AdminGate } from '../../web/console/frame.ts';
import type { Host, Started } from '../../web/feature.ts';
import { showWebhooks } from './console.ts';
import { Endpoints } from './endpoints.ts';
import { dropExcess } from './queue.ts';
import { webhookSender } from './sender.ts';

const ROUTE = '/admin/webhooks';
const POLL_MS = 250;
const TRIM_MS = 10_000;

export function start(host: Host): Started {
  const { db, log, now } = host;
  const sender = webhookSender(host);
  const endpoints = new Endpoints(db);
  const follow = (): Promise<void> => endpoints.follow(() => now().config.webhooks);

  async function trim(): Promise<void> {
    for (const { id } of now().config.webhooks) {
      const count = await dropExcess(db, id);
      if (count > 0) log.error({ webhook: id, count }, 'events for a webhook were given up');
    }
  }

  return {
    routes: ({ gate }) => new AdminGate(gate).add(ROUTE, { get: showWebhooks }),
    onConfig: follow,
    jobs: [
      { everyMs: POLL_MS, failure: 'the webhooks could not be stored', run: follow },
      { everyMs: POLL_MS, failure: 'queued webhooks could not be read', run: () => sender.sendDue() },
      { everyMs: TRIM_MS, failure: 'queued webhooks were not trimmed', run: trim },
    ],
    sections: {
      console: [{ text: 'Webhooks', route: ROUTE, icon: 'M21 3L3 10l7 4l4 7zM21 3L10 14' }],
      adminApi: async () => (await import('./operations.ts')).WEBHOOKS,
    },
    stop: () => sender.stop(),
  };
}
