import { z } from 'zod';
import { OWN_CLIENT } from '../../../core/clients/own-client.ts';
import { type ClientUsage, usageOf } from '../../../core/clients/usage/index.ts';
import { summarizeClient } from '../../../platform/config/summary.ts';
import type { Client } from '../../../platform/config/types.ts';
import { Missing } from '../../../platform/refusal.ts';
import { dateOrNull, operation, texts } from '../../../web/api/operation.ts';
import { next, pageOf, paging } from './paging.ts';

const lastUses = z.record(z.string(), z.date());
const usage = z.object({
  last_used: dateOrNull,
  last_token: dateOrNull,
  grant_types: lastUses,
  redirect_uris: lastUses,
  scopes: lastUses,
  apis: lastUses,
  secrets: z.array(dateOrNull).describe("The last use of each secret, in the file's order."),
});

const client = z.object({
  client_id: z.string(),
  client_name: z.string(),
  authentication: z.enum(['none', 'client_secret', 'private_key_jwt', 'tls_client_auth', 'workload']),
  jwks_uri: z.string().optional(),
  application_type: z.enum(['web', 'native']),
  grant_types: texts,
  redirect_uris: texts,
  post_logout_redirect_uris: texts,
  backchannel_logout_uri: z.string().optional(),
  apis: texts,
  scope: texts.optional(),
  consent: z.boolean(),
  require_roles: texts,
  require_pkce: z.boolean(),
  dpop_bound_access_tokens: z.boolean(),
  tls_client_auth_subject_dn: z.string().optional(),
  tls_client_certificate_bound_access_tokens: z.boolean(),
  require_pushed_authorization_requests: z.boolean(),
  allowed_origins: texts,
  access_ttl: z.number().describe('In seconds.'),
  roles: texts,
  usage: usage.optional(),
});

function shown(one: Client, uses: Map<string, ClientUsage>): z.input<typeof client> {
  return { ...summarizeClient(one), usage: uses.get(one.client_id) };
}

export const CLIENTS = [
  operation({
    id: 'listClients',
    summary: 'List the clients of the config file, with their last use',
    route: ['GET', '/clients'],
    query: paging,
    answer: z.object({ clients: z.array(client), next }),
    async run({ db, config, clients }, { query }) {
      const page = pageOf(await clients.list(), ({ client_id }) => client_id, query);
      const uses = await usageOf(db, config, page.items);
      return { clients: page.items.map((one) => shown(one, uses)), next: page.next };
    },
  }),
  operation({
    id: 'getClient',
    summary: 'Show a client, with its last use',
    route: ['GET', '/clients/{client_id}'],
    params: { client_id: z.string() },
    answer: client,
    async run({ db, config, clients }, { params }) {
      const found = await clients.find(params.client_id);
      if (!found || found.client_id === OWN_CLIENT) throw new Missing('The config has no such client.');
      return shown(found, await usageOf(db, config, [found]));
    },
  }),
];
