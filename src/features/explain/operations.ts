import { z } from 'zod';
import { Missing } from '../../platform/refusal.ts';
import { operation, text } from '../../web/api/operation.ts';
import { findExplanation } from './table.ts';
import { explainToken } from './token.ts';

const diagnosis = z.object({
  reason: z.string(),
  asked: z.string().optional(),
  expected: z.string().optional(),
  fix: z.string().describe('The config key, command or parameter to change.'),
  client_id: z.string().optional(),
  user_id: z.string().optional(),
});

export const EXPLANATIONS = [
  operation({
    id: 'explainRequest',
    summary: 'Say why a request was refused',
    route: ['GET', '/explanations/{request_id}'],
    params: { request_id: z.string().describe('The `X-Request-Id` of the refusal, or its first 8 digits or more.') },
    conflict: 'Several refusals begin with this shortened id.',
    answer: diagnosis.extend({
      request_id: z.string().optional(),
      at: z.date().optional(),
      route: z.string().optional(),
      status: z.int().optional(),
      error: z.string().optional(),
    }),
    async run({ db }, { params }) {
      const found = await findExplanation(db, params.request_id);
      if (!found) throw new Missing('No refusal is kept under this request id.');
      return found;
    },
  }),
  operation({
    id: 'explainToken',
    summary: 'Say why a token is or is not active',
    // Not GET, which would put the token into a URL.
    route: ['POST', '/explanations'],
    needs: 'view',
    body: { token: text.min(1) },
    answer: diagnosis.extend({ active: z.boolean() }),
    run: (services, { body }) => explainToken(services, body.token),
  }),
];
