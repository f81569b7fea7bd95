import { type LastUses, usageOf } from '../../../core/clients/usage/index.ts';
import { summarizeClient } from '../../../platform/config/summary.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { type AdminGate, asked, hrefOf, namedIn, notFound, show, toSegment } from '../../../web/console/frame.ts';
import {
  bar,
  type Cell,
  card,
  code,
  facts,
  inline,
  link,
  pager,
  table,
  tag,
  twoLines,
  when,
} from '../../../web/console/widgets.ts';
import { rowLink } from '../../../web/pages/blocks.ts';
import { connectionCard } from './client-connection.ts';

const ROUTE = '/admin/clients';
const PAGE_SIZE = 25;
const AUTHENTICATION = {
  none: 'Public',
  client_secret: 'Secret',
  private_key_jwt: 'Private key',
  workload: 'Workload JWT',
  tls_client_auth: 'Certificate',
};

function lastUse(at: Date | null | undefined): Cell {
  return at ? when(at) : 'No use recorded';
}

async function showClients(request: SignedInRequest): Promise<void> {
  const [q, after] = [asked(request, 'q'), asked(request, 'after')];
  const wanted = q?.toLowerCase() ?? '';
  const matches = (await request.services.clients.list()).filter(({ client_id, client_name }) =>
    `${client_id}\n${client_name}`.toLowerCase().includes(wanted),
  );
  const start = matches.findIndex(({ client_id }) => client_id === after) + 1;
  const clients = matches.slice(start, start + PAGE_SIZE);
  const usage = await usageOf(request.services.db, request.services.config, clients);
  const list = table({
    head: ['Client', 'Type', 'Grants', 'Last use'],
    rows: clients.map(summarizeClient).map(({ client_id, client_name, authentication, grant_types }) => [
      twoLines({
        first: link({ href: hrefOf(request, `${ROUTE}/${toSegment(client_id)}`), text: client_name }),
        second: client_name === client_id ? '' : client_id,
      }),
      AUTHENTICATION[authentication],
      grant_types.length > 0
        ? inline({ cells: grant_types.map((grant) => tag({ text: grant.replace(/.*:/, '') })) })
        : 'None',
      lastUse(usage.get(client_id)?.last_used),
    ]),
    empty: 'No client matches.',
  });
  const search = bar({
    action: hrefOf(request, ROUTE),
    controls: [{ name: 'q', label: 'Id or name', value: q }],
    button: 'Search',
  });
  const pages = pager({
    first: after && hrefOf(request, ROUTE, { q }),
    next:
      start + PAGE_SIZE < matches.length ? hrefOf(request, ROUTE, { q, after: clients.at(-1)?.client_id }) : undefined,
  });
  show(request, {
    title: 'Clients',
    intro: 'They come from the config file, and are changed there.',
    content: [card({ content: [search, list, pages] })],
  });
}

async function showClient(request: SignedInRequest): Promise<void> {
  const client = await request.services.clients.find(namedIn(request));
  if (!client) throw notFound('client');
  const usage = (await usageOf(request.services.db, request.services.config, [client])).get(client.client_id);
  const uses = (kind: string, values: string[], dates: LastUses | undefined): Cell[][] =>
    values.map((text) => [kind, code({ text }), lastUse(dates?.[text])]);
  const rows = [
    ...(usage?.secrets ?? []).map((at, index) => ['Secret', `Number ${index + 1} in the file`, lastUse(at)]),
    ...uses('Grant', client.grant_types, usage?.grant_types),
    ...uses('Redirect URI', client.redirect_uris, usage?.redirect_uris),
    ...uses('After sign-out', client.post_logout_redirect_uris, usage?.post_logout_redirect_uris),
    ...uses('API', client.apis, usage?.apis),
    ...uses('Scope', client.scope ?? Object.keys(usage?.scopes ?? {}), usage?.scopes),
  ];
  const settings: [string, Cell][] = [
    ['Id', code({ text: client.client_id })],
    ['Type', `${AUTHENTICATION[summarizeClient(client).authentication]}, ${client.application_type}`],
    ['Consent', client.consent ? 'Asked for' : 'Not asked for'],
    ['Required roles', client.require_roles.join(', ') || 'None'],
    ['Last token', lastUse(usage?.last_token)],
  ];
  const href = hrefOf(request, '/admin/audit', { client: client.client_id });
  show(request, {
    title: client.client_name,
    up: { href: hrefOf(request, ROUTE), text: 'All clients' },
    content: [
      card({
        heading: 'Settings',
        action: rowLink({ href, text: 'Events', label: 'Events of this client' }),
        content: [facts({ facts: settings })],
      }),
      connectionCard(request.services.config, client),
      card({ heading: 'Use', content: [table({ head: ['Setting', 'Value', 'Last use'], rows, empty: 'Nothing.' })] }),
    ],
  });
}

export function addClientPages(gate: AdminGate): void {
  gate.add(ROUTE, { get: showClients });
  gate.add(`${ROUTE}/:name`, { get: showClient });
}
