import { z } from 'zod';
import {
  blockClient,
  createClient,
  deleteClient,
  unblockClient,
  updateClient,
} from '../../../core/clients/managed/changes.ts';
import { KEYS_OF_METHOD, READ_ONLY } from '../../../core/clients/managed/entry.ts';
import { MIN_SECRET_LENGTH, WrongClient } from '../../../core/clients/managed/rules.ts';
import { client as fileEntry } from '../../../platform/config/schema/client.ts';
import { operation } from '../../../web/api/operation.ts';
import { InvalidFields } from '../../../web/api/problems.ts';
import { client, clientId, showClient } from './clients.ts';

const { client_id, client_secret_hash, logo_file, ...ofFile } = fileEntry.shape;
const settings = {
  ...ofFile,
  access_ttl: z
    .union([z.int().positive(), ofFile.access_ttl.unwrap()])
    .optional()
    .describe('How long its access tokens last: seconds, or a duration such as 5m. Unset: tokens.access_ttl.'),
};
const readOnly = Object.fromEntries(
  READ_ONLY.map((key) => [key, z.unknown().optional().describe('Read-only. It may be sent back as GET gave it.')]),
);

const token_endpoint_auth_method = z
  .enum([...KEYS_OF_METHOD.keys()])
  .optional()
  .describe('`none` makes it public. A client with a secret may send it either way.');

const creation = z.strictObject({
  client_id: client_id.optional().describe('Unset: a random one.'),
  ...settings,
  client_secret: settings.client_secret.describe(
    `At least ${MIN_SECRET_LENGTH} characters or sha256:<hex>, or a list. Unset: a new one, if it needs one.`,
  ),
  token_endpoint_auth_method,
  ...readOnly,
});

/** What a patch leaves out stays as it is, so no key has a default. */
function patchable(schema: z.ZodType): z.ZodType {
  const bare = schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault ? schema.unwrap() : schema;
  return z.optional(z.nullable(bare)).describe(schema.description ?? '');
}

const patch = z.strictObject({
  client_id: client_id.optional().describe('It cannot be changed.'),
  ...Object.fromEntries(Object.entries(settings).map(([key, schema]) => [key, patchable(schema)])),
  token_endpoint_auth_method,
  rotate_secret: z.boolean().optional().describe('Replaces its secrets with a new one.'),
  ...readOnly,
});

const withSecret = client.extend({
  client_secret: z.string().optional().describe('Only when this request made one. It is never shown again.'),
});

function asFaults(error: unknown): never {
  if (!(error instanceof WrongClient)) throw error;
  throw new InvalidFields(
    error.mistakes.map(({ path, message }) => ({ in: 'body', field: path.join('.'), detail: message })),
  );
}

const OF_THE_FILE = 'The client is in the config file.';

export const CLIENT_CHANGES = [
  operation({
    id: 'createClient',
    summary: "Store a client, with the config file's keys",
    conflict: 'A client, a user or a deleted user has the id, or grants of an earlier client are left.',
    route: ['POST', '/clients'],
    describedBody: creation,
    answer: withSecret,
    created: (made) => `/clients/${encodeURIComponent(made.client_id)}`,
    async run(services, { sent }) {
      const made = await createClient(services, sent).catch(asFaults);
      return { ...(await showClient(services, made.client_id)), client_secret: made.secret };
    },
  }),
  operation({
    id: 'updateClient',
    summary: 'Change a stored client by a JSON merge patch, in which null removes a key',
    conflict: 'The client is in the config file, or introduced itself.',
    route: ['PATCH', '/clients/{client_id}'],
    params: clientId,
    describedBody: patch,
    answer: withSecret,
    async run(services, { params, sent }) {
      const { secret } = await updateClient(services, params.client_id, sent).catch(asFaults);
      return { ...(await showClient(services, params.client_id)), client_secret: secret };
    },
  }),
  operation({
    id: 'deleteClient',
    summary: 'Delete a stored client, and end its tokens and consents',
    conflict: 'The client is in the config file, or was unblocked meanwhile.',
    route: ['DELETE', '/clients/{client_id}'],
    params: clientId,
    run: (services, { params }) => deleteClient(services, params.client_id),
  }),
  operation({
    id: 'blockClient',
    summary: 'Refuse a stored client, and end its tokens and consents',
    conflict: OF_THE_FILE,
    route: ['POST', '/clients/{client_id}/block'],
    params: clientId,
    answer: client,
    async run(services, { params }) {
      await blockClient(services, params.client_id);
      return showClient(services, params.client_id);
    },
  }),
  operation({
    id: 'unblockClient',
    summary: 'Let a blocked client in again',
    conflict: OF_THE_FILE,
    route: ['POST', '/clients/{client_id}/unblock'],
    params: clientId,
    answer: client,
    async run(services, { params }) {
      await unblockClient(services, params.client_id);
      return showClient(services, params.client_id);
    },
  }),
];
