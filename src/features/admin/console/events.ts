import { type AuditEvent, listEvents } from '../../../core/audit/events.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { hrefOf, userRoute } from '../../../web/console/frame.ts';
import { type Cell, card, link, table, twoLines, when } from '../../../web/console/widgets.ts';
import { type Html, rowLink, template } from '../../../web/pages/blocks.ts';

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

export async function eventTable(request: SignedInRequest, events: AuditEvent[]): Promise<Html> {
  const names = await actorNames(request, events);
  const row = (event: AuditEvent): Cell[] => {
    const { actor, user_id, username, client_id, ip, request_id } = event;
    const user = user_id ? link({ href: hrefOf(request, userRoute(user_id)), text: username ?? user_id }) : username;
    const href = request_id && hrefOf(request, '/admin/audit', { request: request_id });
    return [
      name({ event: event.event, details: describe(event) }),
      user ?? '',
      twoLines({ first: names.get(actor) ?? actor, second: [client_id, ip].filter(Boolean).join(' · ') }),
      href ? link({ href, text: request_id.slice(0, 8) }) : '',
      when(event.at),
    ];
  };
  return table({ head: ['Event', 'User', 'By', 'Request', 'When'], rows: events.map(row), empty: 'No events.' });
}
