import { listEvents } from '../../../core/audit/events.ts';
import { listSessions } from '../../../core/tokens/user-sessions.ts';
import { describeAccount, detailsOf, type UserDetails } from '../../../core/users/details.ts';
import { factorsOf } from '../../../core/users/factors/factors.ts';
import { listRoles } from '../../../core/users/roles.ts';
import { findUserById } from '../../../core/users/user.ts';
import { ADMIN_ROLE } from '../../../platform/config/built-ins.ts';
import { ago, counted } from '../../../platform/text/wording.ts';
import { formAt, type Visit } from '../../../web/account/gate.ts';
import { hrefOf, namedIn, notFound, toSegment, userRoute } from '../../../web/console/addresses.ts';
import { show } from '../../../web/console/frame.ts';
import { bar, type Cell, card, code, columns, facts, note, optionsOf, when } from '../../../web/console/widgets.ts';
import { form } from '../../../web/pages/forms.ts';
import { type Row, rowLink, rows } from '../../../web/pages/rows.ts';
import type { Html } from '../../../web/pages/template.ts';
import { deviceName } from '../../account/devices.ts';
import { eventTable } from './events.ts';
import { statusOf } from './users.ts';

const RECENT_EVENTS = 10;
const SESSIONS_SHOWN = 20;

export async function userIn(visit: Visit): Promise<UserDetails> {
  const user = await findUserById(visit.parts.db, namedIn(visit));
  if (!user) throw notFound('user');
  return detailsOf(visit.parts.db, user);
}

function stepLink(visit: Visit, user: UserDetails, step: string, text: string, label = text): Html {
  return rowLink({ href: hrefOf(visit, userRoute(user.id, step)), text, label });
}

function upstreamName({ parts }: Visit, id: string): string {
  const name = parts.config.upstreams.find((upstream) => upstream.id === id)?.name ?? 'not in the config';
  return name === id ? id : `${id} (${name})`;
}

function profile(visit: Visit, user: UserDetails): Html {
  const list: [string, Cell][] = [
    ['Status', statusOf(user)],
    ['E-mail', user.email ? `${user.email}${user.emailVerified ? '' : ' (not verified)'}` : 'None'],
    ['Upstream', user.upstream === null ? 'None (a local user)' : upstreamName(visit, user.upstream)],
    ['Id', code({ text: user.id })],
    ['Created', when(user.createdAt)],
    ['Changed', when(user.updatedAt)],
  ];
  const action = stepLink(visit, user, 'profile', 'Edit', 'Edit the profile');
  return card({ heading: 'Profile', action, content: [facts({ facts: list })] });
}

function attributes(visit: Visit, user: UserDetails): Html {
  const list = Object.entries(user.attributes).map(([key, value]): [string, Cell] => [
    key,
    typeof value === 'string' ? value : JSON.stringify(value),
  ]);
  return card({
    heading: 'Attributes',
    action: stepLink(visit, user, 'attribute', 'Set', 'Set an attribute'),
    content: [list.length > 0 ? facts({ facts: list }) : note({ text: 'No attributes yet.' })],
  });
}

async function roles(visit: Visit, user: UserDetails): Promise<Html> {
  const held = user.roles.map((role): Row => {
    if (!user.givenRoles.includes(role)) return { title: role, lines: ['Included in another role'] };
    const action = stepLink(visit, user, `roles/${toSegment(role)}/take`, 'Take away', `Take away ${role}`);
    return { title: role, lines: [], action };
  });
  const others = (await listRoles(visit.parts.db))
    .map(({ name }) => name)
    .filter((name) => !user.givenRoles.includes(name))
    // Never the one chosen by default.
    .sort((a, b) => Number(a === ADMIN_ROLE) - Number(b === ADMIN_ROLE));
  const options = optionsOf(others, others[0] === ADMIN_ROLE ? 'Choose a role' : undefined);
  const give = bar({
    ...formAt(visit, userRoute(user.id, 'roles')),
    controls: [{ name: 'role', label: 'Role to give', options }],
    button: 'Give role',
  });
  const list = held.length > 0 ? rows({ rows: held }) : note({ text: 'No roles yet.' });
  return card({ heading: 'Roles', content: others.length > 0 ? [list, give] : [list] });
}

async function security(visit: Visit, user: UserDetails): Promise<Html> {
  const { totpSince, passkeys } = await factorsOf(visit.parts.db, user.id);
  const factors = [totpSince && 'Authenticator app', passkeys > 0 && counted(passkeys, 'passkey')].filter(Boolean);
  const links = user.upstreamLinks.map(
    (link): Row => ({
      title: `${link.migrated ? 'Migrated from' : 'Linked to'} ${upstreamName(visit, link.upstream)}`,
      lines: [describeAccount(link)],
      badge: user.links.some(({ upstream, gone }) => gone && upstream === link.upstream) ? 'Gone there' : undefined,
      action:
        link.migrated || link.upstream === user.upstream
          ? undefined
          : stepLink(visit, user, `links/${toSegment(link.upstream)}/unlink`, 'Unlink', `Unlink ${link.upstream}`),
    }),
  );
  const list: Row[] = [
    user.upstream === null
      ? {
          title: 'Password',
          lines: [user.hasPassword ? 'Set' : 'Not set'],
          action: stepLink(visit, user, 'password', 'Set', 'Set a password'),
        }
      : { title: 'Password', lines: ['Kept by the upstream'] },
    ...links,
    {
      title: 'Second factors',
      badge: user.mustEnrol ? 'Must enrol' : undefined,
      lines: [factors.join(', ') || (user.mustEnrol ? 'Had one before the import, and must set one up here' : 'None')],
      action:
        user.hasSecondFactor || user.mustEnrol
          ? stepLink(visit, user, 'factors', 'Reset', 'Reset second factors')
          : undefined,
    },
    {
      title: 'Wrong guesses',
      lines: ['Lift the delay that follows them'],
      action: form({ ...formAt(visit, userRoute(user.id, 'unlock')), button: 'Unlock', look: 'small' }),
    },
  ];
  return card({ heading: 'Signing in', content: [rows({ rows: list })] });
}

async function sessions(visit: Visit, user: UserDetails): Promise<Html> {
  const all = await listSessions(visit.parts.db, user.id);
  const list = await Promise.all(
    all.slice(0, SESSIONS_SHOWN).map(async ({ id, userAgent, ip, usedAt }): Promise<Row> => {
      const title = await deviceName(userAgent);
      return {
        title,
        badge: id === visit.session.uid ? 'This device' : undefined,
        lines: [`Last used ${ago(usedAt)}${ip ? ` from ${ip}` : ''}`],
        action: stepLink(visit, user, `sessions/${toSegment(id)}/end`, 'End', `End the session of ${title}`),
      };
    }),
  );
  const more = all.length > list.length ? [note({ text: `And ${all.length - list.length} older ones.` })] : [];
  return card({
    heading: 'Sessions',
    action: stepLink(visit, user, 'sign-out', 'End all sessions'),
    content: list.length > 0 ? [rows({ rows: list }), ...more] : [note({ text: 'No browser is signed in.' })],
  });
}

function access(visit: Visit, user: UserDetails): Html {
  const enable = form({ ...formAt(visit, userRoute(user.id, 'enable')), button: 'Enable', look: 'small' });
  const list: Row[] = [
    user.disabled
      ? { title: 'Enable', lines: ['Let this user sign in again'], action: enable }
      : {
          title: 'Disable',
          lines: ['Keep this user out for now'],
          action: stepLink(visit, user, 'disable', 'Disable'),
        },
    { title: 'Delete', lines: ['This cannot be undone'], action: stepLink(visit, user, 'delete', 'Delete') },
  ];
  return card({ heading: 'Access', content: [rows({ rows: list })] });
}

async function recentEvents(visit: Visit, user: UserDetails): Promise<Html> {
  const { events } = await listEvents(visit.parts.db, { userId: user.id, limit: RECENT_EVENTS });
  const href = hrefOf(visit, '/admin/audit', { user: user.id });
  const action = rowLink({ href, text: 'See all', label: 'See all events' });
  return card({ heading: 'Recent events', action, content: [await eventTable(visit, events)] });
}

export async function showUser(visit: Visit): Promise<void> {
  const user = await userIn(visit);
  const cards = [profile, attributes, roles, security, sessions, access];
  const parts = await Promise.all(cards.map((draw) => draw(visit, user)));
  show(visit, {
    section: 'Users',
    title: user.username,
    up: { href: hrefOf(visit, '/admin/users'), text: 'All users' },
    content: [columns({ parts }), await recentEvents(visit, user)],
  });
}
