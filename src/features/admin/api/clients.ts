import { z } from 'zod';
import { type Listed, lookUpClient, matchingInFile, matchingStored, ORIGINS } from '../../../core/clients/listing.ts';
import { type ClientUsage, usageOf } from '../../../core/clients/usage/index.ts';
import type { Services } from '../../../core/services.ts';
import { summarizeClient } from '../../../platform/config/summary.ts';
import { Missing } from '../../../platform/refusal.ts';
import { dateOrNull, operation, text, texts } from '../../../web/api/operation.ts';
import { keyIn, next, pageOf, paging } from './paging.ts';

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

export const clientId = { client_id: z.string() };

const workload = z.object({
  issuer: z.string(),
  subject: z.string(),
  jwks_uri: z.string().optional(),
  // Public keys. A patch replaces the list whole, so sending it back without them would lose them.
  jwks: z.object({ keys: z.array(z.unknown()) }).optional(),
});

export const client = z.object({
  client_id: z.string(),
  client_name: z.string(),
  client_uri: z.string().optional(),
  origin: z.enum(ORIGINS).describe('With `registered` and `document`, nobody has vouched for its name.'),
  created_at: z.date().optional().describe('Only for a stored client.'),
  blocked: z.boolean(),
  authentication: z.enum(['none', 'client_secret', 'private_key_jwt', 'tls_client_auth', 'workload']),
  jwks_uri: z.string().optional(),
  workload: z.array(workload).optional(),
  application_type: z.enum(['web', 'native']),
  grant_types: texts,
  response_types: texts,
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

function shown({ client: one, row }: Listed, uses: Map<string, ClientUsage>): z.input<typeof client> {
  const stored = { created_at: row?.created_at, blocked: Boolean(row?.blocked_at) };
  return { ...summarizeClient(one), ...stored, usage: uses.get(one.client_id) };
}

export async function showClient({ db, config }: Services, id: string): Promise<z.input<typeof client>> {
  const found = await lookUpClient(db, config, id);
  if (!found) throw new Missing('There is no such client.');
  return shown(found, await usageOf(db, config, [found.client]));
}

export const CLIENTS = [
  operation({
    id: 'listClients',
    summary: 'List the clients of the config file and the stored ones, by id, with their last use',
    route: ['GET', '/clients'],
    query: {
      query: text.optional().describe('Part of an id or a name, in any letter case.'),
      origin: z.enum(ORIGINS).optional(),
      blocked: z.stringbool({ truthy: ['true'], falsy: ['false'] }).optional(),
      ...paging,
    },
    answer: z.object({ clients: z.array(client), next }),
    async run({ db, config }, { query }) {
      const filter = { q: query.query, origin: query.origin, blocked: query.blocked };
      const stored = await matchingStored(db, config, {
        ...filter,
        after: keyIn(query.cursor),
        limit: query.limit + 1,
      });
      const page = pageOf([...matchingInFile(config, filter), ...stored], (one) => one.client.client_id, query);
      const uses = await usageOf(
        db,
        config,
        page.items.map((one) => one.client),
      );
      return { clients: page.items.map((one) => shown(one, uses)), next: page.next };
    },
  }),
  operation({
    id: 'getClient',
    summary: 'Show a client, with its last use',
    route: ['GET', '/clients/{client_id}'],
    params: clientId,
    answer: client,
    run: (services, { params }) => showClient(services, params.client_id),
  }),
];
