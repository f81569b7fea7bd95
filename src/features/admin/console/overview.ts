import { findWarnings, type Note } from '../../../core/warnings/warnings.ts';
import { describeBacklog, readBacklog } from '../../../platform/mail/backlog.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { show } from '../../../web/console/frame.ts';
import { alert, card } from '../../../web/console/widgets.ts';
import { template } from '../../../web/pages/blocks.ts';
import { chart } from './chart.ts';
import { recentEvents } from './events.ts';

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
