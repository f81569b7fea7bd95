import { isStranger } from '../../../core/clients/clients.ts';
import {
  type ClientFilter,
  type Listed,
  matchingInFile,
  matchingStored,
  ORIGINS,
} from '../../../core/clients/listing.ts';
import { type LastUses, usageOf } from '../../../core/clients/usage/index.ts';
import { may } from '../../../core/users/staff.ts';
import { summarizeClient } from '../../../platform/config/summary.ts';
import type { Client } from '../../../platform/config/types.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { type AdminGate, asked, hrefOf, show } from '../../../web/console/frame.ts';
import {
  bar,
  type Cell,
  card,
  code,
  facts,
  inline,
  link,
  optionsOf,
  pager,
  table,
  tag,
  twoLines,
  when,
} from '../../../web/console/widgets.ts';
import { rowLink } from '../../../web/pages/blocks.ts';
import { appOfClient } from '../app-access.ts';
import { sitesCard, usersCard } from './app-access.ts';
import { actionsCard, addClientActions, clientIn, clientRoute, CLIENTS as ROUTE } from './client-actions.ts';
import { connectionCard } from './client-connection.ts';

const PAGE_SIZE = 25;
const AUTHENTICATION = {
  none: 'Public',
  client_secret: 'Secret',
  private_key_jwt: 'Private key',
  workload: 'Workload JWT',
  tls_client_auth: 'Certificate',
};

const SOURCES = { file: 'Config file', api: 'Admin API', registered: 'Self-registered', document: 'Metadata document' };

function lastUse(at: Date | null | undefined): Cell {
  return at ? when(at) : 'No use recorded';
}

function sourceOf({ client, row }: Listed): Cell {
  return inline({
    cells: [SOURCES[client.origin], ...(row?.blocked_at ? [tag({ text: 'Blocked', tone: 'bad' })] : [])],
  });
}

/** A stranger goes by its id, since anybody can call themselves "Payroll". */
function namesOf(client: Client): [first: string, second: string] {
  const { client_id, client_name } = client;
  if (client_name === client_id) return [client_id, ''];
  return isStranger(client) ? [client_id, `Unverified name: ${client_name}`] : [client_name, client_id];
}

/** The file's come first, in its order. There is one more than a page takes, if another page follows. */
async function clientsAfter({ services }: SignedInRequest, filter: ClientFilter, after?: string): Promise<Listed[]> {
  const matches = matchingInFile(services.config, filter);
  const start = matches.findIndex(({ client }) => client.client_id === after) + 1;
  const isPastFile = after !== undefined && start === 0;
  const ofFile = isPastFile ? [] : matches.slice(start, start + PAGE_SIZE + 1);
  const page = { after: isPastFile ? after : undefined, limit: PAGE_SIZE + 1 - ofFile.length };
  return [...ofFile, ...(await matchingStored(services.db, services.config, { ...filter, ...page }))];
}

async function showClients(request: SignedInRequest): Promise<void> {
  const [q, source, status, after] = ['q', 'origin', 'status', 'after'].map((name) => asked(request, name));
  const origin = ORIGINS.find((one) => one === source);
  const found = await clientsAfter(request, { q, origin, blocked: status ? status === 'blocked' : undefined }, after);
  const shown = found.slice(0, PAGE_SIZE);
  const usage = await usageOf(
    request.services.db,
    request.services.config,
    shown.map(({ client }) => client),
  );
  const list = table({
    head: ['Client', 'Source', 'Type', 'Grants', 'Last use'],
    rows: shown.map((listed) => {
      const { client_id, authentication, grant_types } = summarizeClient(listed.client);
      const [text, second] = namesOf(listed.client);
      return [
        twoLines({ first: link({ href: hrefOf(request, clientRoute(client_id)), text }), second }),
        sourceOf(listed),
        AUTHENTICATION[authentication],
        grant_types.length > 0
          ? inline({ cells: grant_types.map((grant) => tag({ text: grant.replace(/.*:/, '') })) })
          : 'None',
        lastUse(usage.get(client_id)?.last_used),
      ];
    }),
    empty: 'No client matches.',
  });
  const search = bar({
    action: hrefOf(request, ROUTE),
    controls: [
      { name: 'q', label: 'Id or name', value: q },
      { name: 'origin', label: 'Source', value: origin, options: [['', 'Any'], ...Object.entries(SOURCES)] },
      { name: 'status', label: 'Status', value: status, options: optionsOf(['active', 'blocked'], 'Any') },
    ],
    button: 'Search',
  });
  const pageAfter = (id?: string): string => hrefOf(request, ROUTE, { q, origin, status, after: id });
  const pages = pager({
    first: after && pageAfter(),
    next: found.length > PAGE_SIZE ? pageAfter(shown.at(-1)?.client.client_id) : undefined,
  });
  show(request, {
    title: 'Clients',
    intro: 'Those of the config file are changed there. The others can be blocked or deleted here.',
    content: [card({ content: [search, list, pages] }), ...sitesCard(request)],
  });
}

async function showClient(request: SignedInRequest): Promise<void> {
  const { client, row } = await clientIn(request);
  const usage = (await usageOf(request.services.db, request.services.config, [client])).get(client.client_id);
  const uses = (kind: string, values: string[], dates: LastUses | undefined): Cell[][] =>
    values.map((text) => [kind, code({ text }), lastUse(dates?.[text])]);
  const rows = [
    ...(usage?.secrets ?? []).map((at, index) => [
      'Secret',
      `Number ${index + 1}${row ? '' : ' in the file'}`,
      lastUse(at),
    ]),
    ...uses('Grant', client.grant_types, usage?.grant_types),
    ...uses('Redirect URI', client.redirect_uris, usage?.redirect_uris),
    ...uses('After sign-out', client.post_logout_redirect_uris, usage?.post_logout_redirect_uris),
    ...uses('API', client.apis, usage?.apis),
    ...uses('Scope', client.scope ?? Object.keys(usage?.scopes ?? {}), usage?.scopes),
  ];
  const settings: [string, Cell][] = [
    ['Id', code({ text: client.client_id })],
    ['Source', sourceOf({ client, row })],
    ['Type', `${AUTHENTICATION[summarizeClient(client).authentication]}, ${client.application_type}`],
    ['Consent', client.consent ? 'Asked for' : 'Not asked for'],
    ['Required roles', client.require_roles.join(', ') || 'None'],
    ['Last token', lastUse(usage?.last_token)],
  ];
  if (row) settings.push(['Created', when(row.created_at)]);
  if (isStranger(client)) settings.splice(1, 0, ['Unverified name', client.client_name]);
  for (const { issuer, subject } of client.workload ?? []) {
    settings.push(['Workload', twoLines({ first: code({ text: subject }), second: issuer })]);
  }
  const href = hrefOf(request, '/admin/audit', { client: client.client_id });
  show(request, {
    title: isStranger(client) ? 'Self-registered client' : client.client_name,
    intro: isStranger(client) ? 'It introduced itself. Nobody has vouched for its name or its addresses.' : undefined,
    up: { href: hrefOf(request, ROUTE), text: 'All clients' },
    content: [
      card({
        heading: 'Settings',
        action: rowLink({ href, text: 'Events', label: 'Events of this client' }),
        content: [facts({ facts: settings })],
      }),
      await usersCard(request, appOfClient({ client, row })),
      connectionCard(request.services.config, client),
      card({ heading: 'Use', content: [table({ head: ['Setting', 'Value', 'Last use'], rows, empty: 'Nothing.' })] }),
      ...(row && may(request.user, 'manage') ? [actionsCard(request, row)] : []),
    ],
  });
}

export function addClientPages(gate: AdminGate): void {
  gate.add(ROUTE, { get: showClients });
  gate.add(`${ROUTE}/:name`, { get: showClient });
  addClientActions(gate);
}
