import { z } from 'zod';
import { revokeKey, rotateKeys } from '../../../core/keys/rotation.ts';
import { summarizeKeys } from '../../../core/keys/summary.ts';
import { readKeys } from '../../../core/keys/table.ts';
import { dateOrNull } from '../../../web/api/fields.ts';
import { operation } from '../../../web/api/operation.ts';

const key = z.object({
  kid: z.string(),
  algorithm: z.string(),
  state: z.enum(['next', 'active', 'retired']),
  created_at: z.date(),
  known_at: z.date().describe('From when every cached JWKS has it.'),
  activated_at: dateOrNull,
  rotates_at: dateOrNull,
  retired_at: dateOrNull,
  removed_at: dateOrNull,
});
const answer = z.object({ keys: z.array(key) });

export const KEYS = [
  operation({
    id: 'listKeys',
    summary: 'List the published signing keys',
    method: 'GET',
    path: '/keys',
    answer,
    run: async ({ db, config }) => ({ keys: summarizeKeys(await readKeys(db), config.keys) }),
  }),
  operation({
    id: 'rotateKeys',
    summary: 'Sign with the next key from now on',
    method: 'POST',
    path: '/keys/rotate',
    body: { force: z.boolean().default(false).describe('Even if a cached JWKS could still lack the next key.') },
    answer,
    conflict: 'A cached JWKS could still lack the next key.',
    async run(services, { body }) {
      return {
        keys: summarizeKeys(await rotateKeys(services, services.config.keys, body.force), services.config.keys),
      };
    },
  }),
  operation({
    id: 'revokeKey',
    summary: 'Withdraw a leaked key, and with it the tokens that it signed',
    method: 'DELETE',
    path: '/keys/{kid}',
    params: { kid: z.string() },
    answer,
    async run(services, { params }) {
      return { keys: summarizeKeys(await revokeKey(services, services.config.keys, params.kid), services.config.keys) };
    },
  }),
];
