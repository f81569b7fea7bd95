import { z } from 'zod';
import { revokeKey, rotateKeys } from '../../../core/keys/rotation.ts';
import { summarizeKeys } from '../../../core/keys/schedule.ts';
import { readKeys, type StoredKey } from '../../../core/keys/table.ts';
import type { Services } from '../../../core/services.ts';
import { dateOrNull, operation } from '../../../web/api/operation.ts';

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

const shown = ({ config }: Services, keys: StoredKey[]) => ({ keys: summarizeKeys(keys, config.keys) });

export const KEYS = [
  operation({
    id: 'listKeys',
    summary: 'List the published signing keys',
    route: ['GET', '/keys'],
    answer,
    run: async (services) => shown(services, await readKeys(services.db)),
  }),
  operation({
    id: 'rotateKeys',
    summary: 'Sign with the next key from now on',
    route: ['POST', '/keys/rotate'],
    body: { force: z.boolean().default(false).describe('Even if a cached JWKS could still lack the next key.') },
    answer,
    conflict: 'A cached JWKS could still lack the next key.',
    run: async (services, { body }) => shown(services, await rotateKeys(services, services.config.keys, body.force)),
  }),
  operation({
    id: 'revokeKey',
    summary: 'Withdraw a leaked key, and with it the tokens that it signed',
    route: ['DELETE', '/keys/{kid}'],
    params: { kid: z.string() },
    answer,
    run: async (services, { params }) => shown(services, await revokeKey(services, services.config.keys, params.kid)),
  }),
];
