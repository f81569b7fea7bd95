import { z } from 'zod';
import { listEvents } from '../../../core/audit/events.ts';
import { EVENT_NAMES } from '../../../core/audit/names.ts';
import { operation, text } from '../../../web/api/operation.ts';
import { asFaultIn } from '../../../web/api/problems.ts';
import { next, paging } from './paging.ts';

const event = z.object({
  id: z.string(),
  at: z.date(),
  event: z.string(),
  actor: z.string().describe('Who did it.'),
  user_id: z.string().nullable().describe('Whom it is about.'),
  username: z.string().nullable(),
  client_id: z.string().nullable(),
  ip: z.string().nullable(),
  request_id: z.string().nullable(),
  details: z.record(z.string(), z.unknown()),
});

export const AUDIT = [
  operation({
    id: 'listEvents',
    summary: 'Read the audit trail, newest first',
    route: ['GET', '/audit'],
    query: {
      user_id: text.optional(),
      client_id: text.optional(),
      event: z.enum(EVENT_NAMES).optional(),
      request_id: text.optional(),
      since: z.iso
        .datetime({ offset: true })
        .transform((time) => new Date(time))
        .optional(),
      ...paging,
    },
    answer: z.object({ events: z.array(event), next }),
    async run({ db }, { query: { user_id, client_id, request_id, ...rest } }) {
      const query = { ...rest, userId: user_id, clientId: client_id, requestId: request_id };
      const page = await asFaultIn('query', 'cursor', () => listEvents(db, query));
      return { events: page.events, next: page.next ?? null };
    },
  }),
];
