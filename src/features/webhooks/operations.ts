import { z } from 'zod';
import { readWebhookStates } from '../../core/audit/webhook-states.ts';
import { dateOrNull, operation, texts } from '../../web/api/operation.ts';

const webhook = z.object({
  id: z.string(),
  origin: z.string().describe('Of its URL, whose rest may hold a credential.'),
  events: texts,
  status: z.enum(['ok', 'failing', 'new']),
  waiting: z.int(),
  failed: z.int().describe('The waiting events whose last attempt failed.'),
  reason: z.string().nullable().describe('Of the latest failure among them.'),
  oldest_at: dateOrNull.describe('The time of the oldest event that waits.'),
  delivered_at: dateOrNull,
  dropped: z.int().describe('The events that were given up.'),
  dropped_at: dateOrNull,
});

export const WEBHOOKS = [
  operation({
    id: 'listWebhooks',
    summary: 'List the webhooks, and how their deliveries stand',
    route: ['GET', '/webhooks'],
    answer: z.object({ webhooks: z.array(webhook) }),
    async run({ db, config }) {
      const states = await readWebhookStates(db, config.webhooks);
      return { webhooks: states.map((state, at) => ({ ...state, events: config.webhooks[at]?.events ?? [] })) };
    },
  }),
];
