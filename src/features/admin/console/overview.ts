import { findWarnings, type Note } from '../../../core/warnings/warnings.ts';
import { describeBacklog, readBacklog } from '../../../platform/mail/queue.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { show } from '../../../web/console/frame.ts';
import { alert, card, table, utc } from '../../../web/console/widgets.ts';
import { type Html, template } from '../../../web/pages/blocks.ts';
import { recentEvents } from './audit.ts';

interface Hour {
  start: Date;
  logins: number;
  refusals: number;
}

/** In pixels from the top. Positions across are percentages, so the text keeps its size at any width. */
const CEILING = 20;
const FLOOR = 180;
const HOURS_A_LABEL = 6;

interface Drawing {
  levels: { y: number; text: string }[];
  bars: { x: string; y: number; width: string; height: number; look: string; title: string }[];
  labels: { x: string; text: string }[];
  numbers: Html;
}

const drawing = template<Drawing>(`
<svg class="drawing" width="100%" height="${FLOOR + 22}" role="img" aria-label="Logins and refusals by the hour. The numbers follow in a table.">
<% for (const { y, text } of it.levels) { %><rect class="track" x="0" y="<%= y %>" width="100%" height="1"/><text x="0" y="<%= y - 5 %>"><%= text %></text>
<% } for (const bar of it.bars) { %><rect class="<%= bar.look %>" x="<%= bar.x %>" y="<%= bar.y %>" width="<%= bar.width %>" height="<%= bar.height %>" rx="2"><title><%= bar.title %></title></rect>
<% } for (const { x, text } of it.labels) { %><text x="<%= x %>" y="${FLOOR + 18}" text-anchor="middle"><%= text %></text><% } %>
</svg>
<p class="legend"><span class="first">Logins</span><span class="second">Refused requests</span></p>
<details><summary>Show the numbers</summary><%~ it.numbers.html %></details>`);

/** The top of the scale: a round number whose half is whole. */
function scaleFor(most: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(most, 1)));
  return power * ([2, 4, 6, 8].find((step) => step * power >= most) ?? 10);
}

function chart(hours: Hour[]): Html {
  const top = scaleFor(Math.max(...hours.flatMap(({ logins, refusals }) => [logins, refusals])));
  const heightOf = (count: number): number => Math.max(2, Math.round(((FLOOR - CEILING) * count) / top));
  // The first two slots are left to the scale's numbers.
  const across = (slots: number): string => `${((100 * slots) / (hours.length + 2)).toFixed(2)}%`;
  const clock = ({ start }: Hour): string => utc(start).slice(11, 16);
  const bar = (slot: number, count: number, look: string, title: string): Drawing['bars'] => {
    const height = heightOf(count);
    return count > 0 ? [{ x: across(slot + 2), y: FLOOR - height, width: across(0.38), height, look, title }] : [];
  };
  return drawing({
    levels: [
      { y: FLOOR, text: '0' },
      ...[top / 2, top].map((count) => ({ y: FLOOR - heightOf(count), text: count.toLocaleString('en') })),
    ],
    bars: hours.flatMap((hour, at) => [
      ...bar(at + 0.1, hour.logins, 'first', `Logins from ${clock(hour)}: ${hour.logins}`),
      ...bar(at + 0.52, hour.refusals, 'second', `Refusals from ${clock(hour)}: ${hour.refusals}`),
    ]),
    labels: hours.flatMap((hour, at) => (at % HOURS_A_LABEL === 3 ? [{ x: across(at + 2.5), text: clock(hour) }] : [])),
    numbers: table({
      head: ['Hour (UTC)', 'Logins', 'Refusals'],
      rows: hours.map((hour) => [clock(hour), String(hour.logins), String(hour.refusals)]),
      empty: 'Nothing yet.',
    }),
  });
}

const HOURS = 24;
const HOUR_MS = 3_600_000;
const RECENT_EVENTS = 8;

interface Count {
  hour: Date;
  count: number;
}

const figures = template<{ counts: Record<string, number> }>(`
<dl class="figures"><% for (const [name, count] of Object.entries(it.counts)) { %>
<div><dt><%= name %></dt><dd><%= count.toLocaleString('en') %></dd></div><% } %>
</dl>`);

function countEvents(db: Queryable, event: string, since: Date): Promise<Count[]> {
  return db.query<Count>(
    `SELECT date_trunc('hour', at, 'UTC') AS hour, count(*)::int AS count FROM audit_events
     WHERE event = $1 AND at >= $2 GROUP BY 1`,
    [event, since],
  );
}

function alertCard(heading: string, notes: Note[]) {
  const content = notes.map(({ message, advice }) => alert({ text: `${message} ${advice}` }));
  return content.length > 0 ? [card({ heading, content })] : [];
}

export async function showOverview(request: SignedInRequest): Promise<void> {
  const { db, config } = request.services;
  const menu = request.services.sections.flatMap((sections) => sections.console ?? []);
  const since = new Date((Math.floor(Date.now() / HOUR_MS) - HOURS + 1) * HOUR_MS);
  const [logins, failed, refusals, [users], events, warnings, backlog] = await Promise.all([
    countEvents(db, 'login.succeeded', since),
    countEvents(db, 'login.failed', since),
    Promise.all(menu.map(({ refusalsByHour }) => refusalsByHour?.(db, since) ?? [])).then((all) => all.flat()),
    db.query<{ count: number }>('SELECT count(*)::int AS count FROM users'),
    recentEvents(request, RECENT_EVENTS),
    findWarnings(config, db),
    config.mail ? readBacklog(db) : [],
  ]);
  const hours = Array.from({ length: HOURS }, (_, at) => {
    const start = new Date(+since + at * HOUR_MS);
    const of = (counts: Count[]): number => counts.find(({ hour }) => +hour === +start)?.count ?? 0;
    return { start, logins: of(logins), refusals: of(refusals) };
  });
  const total = (counts: Count[]): number => counts.reduce((sum, { count }) => sum + count, 0);
  const counts = {
    'Users in all': users?.count ?? 0,
    Logins: total(logins),
    'Failed logins': total(failed),
    'Refused requests': total(refusals),
  };
  show(request, {
    title: 'Overview',
    intro: 'The last 24 hours. Times are in UTC.',
    content: [
      ...alertCard('Mail that waits', backlog.map(describeBacklog)),
      ...alertCard('Settings to check', warnings),
      figures({ counts }),
      card({ heading: 'Logins and refusals', content: [chart(hours)] }),
      events,
    ],
  });
}
