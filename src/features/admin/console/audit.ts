import { type AuditEvent, type EventQuery, eventPages, listEvents, userIdsNamed } from '../../../core/audit/events.ts';
import { EVENT_NAMES } from '../../../core/audit/names.ts';
import { isTooShortAnId, TOO_SHORT } from '../../../core/audit/request-id.ts';
import { nameKey } from '../../../core/users/names/syntax.ts';
import { inSeconds } from '../../../platform/clock.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { csvLine } from '../../../platform/text/csv.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { type AdminGate, asked, hrefOf, type Query, show, userRoute } from '../../../web/console/frame.ts';
import { bar, type Cell, card, link, optionsOf, pager, table, twoLines, when } from '../../../web/console/widgets.ts';
import { appLabel } from '../../../web/console/wording.ts';
import { type Html, linkButton, rowLink, template } from '../../../web/pages/blocks.ts';

const name = template<{ event: string; details: string }>(
  '<div><strong><%= it.event %></strong><% if (it.details) { %><small><%= it.details %></small><% } %></div>',
);

function describe({ details }: AuditEvent): string {
  return Object.entries(details)
    .map(([key, value]) => [key, [value].flat().join(', ')])
    .flatMap(([key, text]) => (text ? [`${key}: ${text}`] : []))
    .join(' · ');
}

/** An actor who is a user is recorded by id, and shown by name. */
async function actorNames({ services }: SignedInRequest, events: AuditEvent[]): Promise<Map<string, string>> {
  const found = await services.db.query<{ id: string; username: string }>(
    'SELECT id, username FROM users WHERE id = ANY ($1)',
    [events.map(({ actor }) => actor)],
  );
  return new Map(found.map(({ id, username }) => [id, username]));
}

export async function recentEvents(request: SignedInRequest, limit: number, userId?: string): Promise<Html> {
  const { events } = await listEvents(request.services.db, { userId, limit });
  const href = hrefOf(request, '/admin/audit', { user: userId });
  const action = rowLink({ href, text: 'See all', label: 'See all events' });
  return card({ heading: 'Recent events', action, content: [await eventTable(request, events)] });
}

async function eventTable(request: SignedInRequest, events: AuditEvent[]): Promise<Html> {
  const names = await actorNames(request, events);
  const row = (event: AuditEvent): Cell[] => {
    const { actor, user_id, username, client_id, ip, request_id } = event;
    const user = user_id ? link({ href: hrefOf(request, userRoute(user_id)), text: username ?? user_id }) : username;
    const href = request_id && hrefOf(request, '/admin/audit', { request: request_id });
    return [
      name({ event: event.event, details: describe(event) }),
      user ?? '',
      twoLines({
        first: names.get(actor) ?? actor,
        second: [client_id && appLabel(request.services.config, client_id), ip].filter(Boolean).join(' · '),
      }),
      href ? link({ href, text: request_id.slice(0, 8) }) : '',
      when(event.at),
    ];
  };
  const empty = isTooShortAnId(asked(request, 'request') ?? '') ? TOO_SHORT : 'No events.';
  return table({ head: ['Event', 'User', 'By', 'Request', 'When'], rows: events.map(row), empty });
}

const ROUTE = '/admin/audit';
const PAGE_SIZE = 50;
/** The file is whole before it is sent, so that a failure cannot pass for its end. This bounds the memory. */
const MAX_EXPORTED = 50_000;

const PERIODS = [
  { key: '', text: 'Any time', hours: 0 },
  { key: '1h', text: 'Last hour', hours: 1 },
  { key: '24h', text: 'Last 24 hours', hours: 24 },
  { key: '7d', text: 'Last 7 days', hours: 7 * 24 },
  { key: '30d', text: 'Last 30 days', hours: 30 * 24 },
];
const COLUMNS = ['event', 'actor', 'user_id', 'username', 'client_id', 'ip', 'request_id'] as const;

type Filter = Omit<EventQuery, 'limit'>;

function queryOf(request: SignedInRequest): Record<string, string | undefined> {
  return Object.fromEntries(['event', 'user', 'client', 'request', 'since'].map((key) => [key, asked(request, key)]));
}

async function filterOf(request: SignedInRequest): Promise<Filter> {
  const { db } = request.services;
  const { event, user, client, request: requestId, since } = queryOf(request);
  const hours = PERIODS.find(({ key }) => key === since)?.hours;
  return {
    event,
    userId: user && [user, ...(await userIdsNamed(db, nameKey(user)))],
    clientId: client,
    requestId,
    since: hours ? inSeconds(-3600 * hours) : undefined,
  };
}

async function showTrail(request: SignedInRequest): Promise<void> {
  const query = queryOf(request);
  const cursor = asked(request, 'cursor');
  const { events, next } = await listEvents(request.services.db, {
    ...(await filterOf(request)),
    limit: PAGE_SIZE,
    cursor,
  });
  const filters = bar({
    action: hrefOf(request, ROUTE),
    controls: [
      { name: 'event', label: 'Event', value: query.event, options: optionsOf(EVENT_NAMES, 'Any') },
      { name: 'user', label: 'User', value: query.user },
      { name: 'client', label: 'Client', value: query.client },
      { name: 'request', label: 'Request id', value: query.request },
      { name: 'since', label: 'Period', value: query.since, options: PERIODS.map(({ key, text }) => [key, text]) },
    ],
    button: 'Filter',
  });
  const pageAt = (place: Query): string => hrefOf(request, ROUTE, { ...query, ...place });
  const pages = pager({ first: cursor && pageAt({}), next: next ? pageAt({ cursor: next }) : undefined });
  show(request, {
    title: 'Audit trail',
    intro: 'Who did what, when and from where, the newest first.',
    action: linkButton({ href: hrefOf(request, `${ROUTE}.csv`, query), text: 'Export CSV', look: 'quiet' }),
    content: [card({ content: [filters, await eventTable(request, events), pages] })],
  });
}

function lineOf(event: AuditEvent): string {
  return csvLine([event.at.toISOString(), ...COLUMNS.map((name) => event[name] ?? ''), JSON.stringify(event.details)]);
}

async function exportTrail(request: SignedInRequest): Promise<void> {
  const filter = await filterOf(request);
  const lines: string[] = [];
  for await (const events of eventPages(request.services.db, { ...filter, limit: MAX_EXPORTED + 1 })) {
    lines.push(...events.map(lineOf));
  }
  if (lines.length > MAX_EXPORTED) {
    throw new Refusal(`An export holds at most ${MAX_EXPORTED.toLocaleString('en')} events. Narrow the filters.`);
  }
  request.ctx.attachment('audit.csv');
  // Excel reads UTF-8 only after a byte order mark.
  request.ctx.body = `\ufeff${csvLine(['at', ...COLUMNS, 'details'])}${lines.join('')}`;
}

export function addAuditPages(gate: AdminGate): void {
  gate.add(ROUTE, { get: showTrail });
  gate.add(`${ROUTE}.csv`, { get: exportTrail });
}
