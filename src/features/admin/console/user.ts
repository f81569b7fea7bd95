import { listSessions } from '../../../core/tokens/user-sessions.ts';
import { describeAccount, describeProvisioned, detailsOf, type UserDetails } from '../../../core/users/details.ts';
import { factorsOf } from '../../../core/users/factors/factors.ts';
import { listRoles } from '../../../core/users/roles.ts';
import { may, mayHelp } from '../../../core/users/staff.ts';
import { findUserById } from '../../../core/users/user.ts';
import { isBuiltInRole } from '../../../platform/config/built-ins.ts';
import { ago, counted } from '../../../platform/text/wording.ts';
import { deviceName } from '../../../web/account/frame.ts';
import { formAt, type SignedInRequest } from '../../../web/account/gate.ts';
import { forAdmins, hrefOf, namedIn, notFound, show, toSegment, userRoute } from '../../../web/console/frame.ts';
import { bar, type Cell, card, code, columns, facts, note, optionsOf, when } from '../../../web/console/widgets.ts';
import { form, type Html, type Row, rowLink, rows } from '../../../web/pages/blocks.ts';
import { appsCard } from './app-access.ts';
import { recentEvents } from './audit.ts';
import { gettingIn } from './getting-in.ts';
import { statusOf } from './users.ts';

const RECENT_EVENTS = 10;
const SESSIONS_SHOWN = 20;

export async function userIn(request: SignedInRequest): Promise<UserDetails> {
  const user = await findUserById(request.services.db, namedIn(request));
  if (!user) throw notFound('user');
  return detailsOf(request.services.db, user);
}

function actionLink(
  request: SignedInRequest,
  user: UserDetails,
  action: string,
  text: string,
  label = text,
): Html | undefined {
  return forAdmins(request, rowLink({ href: hrefOf(request, userRoute(user.id, action)), text, label }));
}

/** For what a supporter may do too. */
function helpLink(
  request: SignedInRequest,
  user: UserDetails,
  action: string,
  text: string,
  label = text,
): Html | undefined {
  if (!mayHelp(request.user, user)) return undefined;
  return rowLink({ href: hrefOf(request, userRoute(user.id, action)), text, label });
}

function upstreamName({ services }: SignedInRequest, id: string): string {
  const name = services.config.upstreams.find((upstream) => upstream.id === id)?.name ?? 'not in the config';
  return name === id ? id : `${id} (${name})`;
}

function profile(request: SignedInRequest, user: UserDetails): Html {
  const list: [string, Cell][] = [
    ['Status', statusOf(user)],
    ['E-mail', user.email ? `${user.email}${user.emailVerified ? '' : ' (not verified)'}` : 'None'],
    ['Upstream', user.upstream === null ? 'None (a local user)' : upstreamName(request, user.upstream)],
    ['Id', code({ text: user.id })],
    ['Created', when(user.createdAt)],
    ['Changed', when(user.updatedAt)],
  ];
  const action = actionLink(request, user, 'profile', 'Edit', 'Edit the profile');
  return card({ heading: 'Profile', action, content: [facts({ facts: list })] });
}

function attributes(request: SignedInRequest, user: UserDetails): Html {
  const list = Object.entries(user.attributes).map(([key, value]): [string, Cell] => [
    key,
    typeof value === 'string' ? value : JSON.stringify(value),
  ]);
  return card({
    heading: 'Attributes',
    action: actionLink(request, user, 'attribute', 'Set', 'Set an attribute'),
    content: [list.length > 0 ? facts({ facts: list }) : note({ text: 'No attributes yet.' })],
  });
}

async function roles(request: SignedInRequest, user: UserDetails): Promise<Html> {
  const held = user.roles.map((role): Row => {
    if (!user.givenRoles.includes(role)) return { title: role, lines: ['Included in another role'] };
    const action = actionLink(request, user, `roles/${toSegment(role)}/take`, 'Take away', `Take away ${role}`);
    return { title: role, lines: [], action };
  });
  const others = (await listRoles(request.services.db))
    .map(({ name }) => name)
    .filter((name) => !user.givenRoles.includes(name))
    // Never the one chosen by default.
    .sort((a, b) => Number(isBuiltInRole(a)) - Number(isBuiltInRole(b)));
  const options = optionsOf(others, isBuiltInRole(others[0] ?? '') ? 'Choose a role' : undefined);
  const give = bar({
    ...formAt(request, userRoute(user.id, 'roles')),
    controls: [{ name: 'role', label: 'Role to give', options }],
    button: 'Give role',
  });
  const list = held.length > 0 ? rows({ rows: held }) : note({ text: 'No roles yet.' });
  return card({ heading: 'Roles', content: others.length > 0 && may(request.user, 'manage') ? [list, give] : [list] });
}

async function security(request: SignedInRequest, user: UserDetails): Promise<Html> {
  const { totpSince, passkeys } = await factorsOf(request.services.db, user.id);
  const factors = [totpSince && 'Authenticator app', passkeys > 0 && counted(passkeys, 'passkey')].filter(Boolean);
  const links = user.upstreamLinks.map(
    (link): Row => ({
      title: `${link.migrated ? 'Migrated from' : 'Linked to'} ${upstreamName(request, link.upstream)}`,
      lines: [describeAccount(link)],
      badge: user.links.some(({ upstream, gone }) => gone && upstream === link.upstream) ? 'Gone there' : undefined,
      action:
        link.migrated || link.upstream === user.upstream
          ? undefined
          : actionLink(request, user, `links/${toSegment(link.upstream)}/unlink`, 'Unlink', `Unlink ${link.upstream}`),
    }),
  );
  const list: Row[] = [
    user.upstream === null
      ? {
          title: 'Password',
          lines: [user.hasPassword ? 'Set' : 'Not set'],
          action: actionLink(request, user, 'password', 'Set', 'Set a password'),
        }
      : { title: 'Password', lines: ['Kept by the upstream'] },
    ...links,
    ...user.provisioned.map((one) => ({
      title: `Provisioned by ${upstreamName(request, one.upstream)}`,
      lines: [`By SCIM: ${describeProvisioned(one)}`],
      badge: one.matched ? undefined : 'No sign-in',
    })),
    {
      title: 'Second factors',
      badge: user.mustEnrol ? 'Must enrol' : undefined,
      lines: [factors.join(', ') || (user.mustEnrol ? 'Had one before the import, and must set one up here' : 'None')],
      action:
        user.hasSecondFactor || user.mustEnrol
          ? helpLink(request, user, 'factors', 'Reset', 'Reset second factors')
          : undefined,
    },
  ];
  return card({ heading: 'Signing in', content: [rows({ rows: list })] });
}

async function sessions(request: SignedInRequest, user: UserDetails): Promise<Html> {
  const all = await listSessions(request.services.db, user.id);
  const list = await Promise.all(
    all.slice(0, SESSIONS_SHOWN).map(async ({ id, userAgent, ip, usedAt }): Promise<Row> => {
      const title = await deviceName(userAgent);
      return {
        title,
        badge: id === request.session.uid ? 'This device' : undefined,
        lines: [`Last used ${ago(usedAt)}${ip ? ` from ${ip}` : ''}`],
        action: helpLink(request, user, `sessions/${toSegment(id)}/end`, 'End', `End the session of ${title}`),
      };
    }),
  );
  const more = all.length > list.length ? [note({ text: `And ${all.length - list.length} older ones.` })] : [];
  return card({
    heading: 'Sessions',
    action: helpLink(request, user, 'sign-out', 'End all sessions'),
    content: list.length > 0 ? [rows({ rows: list }), ...more] : [note({ text: 'No browser is signed in.' })],
  });
}

function access(request: SignedInRequest, user: UserDetails): Html {
  const enable = form({ ...formAt(request, userRoute(user.id, 'enable')), button: 'Enable', look: 'small' });
  const list: Row[] = [
    user.disabled
      ? { title: 'Enable', lines: ['Let this user sign in again'], action: enable }
      : {
          title: 'Disable',
          lines: ['Keep this user out for now'],
          action: actionLink(request, user, 'disable', 'Disable'),
        },
    { title: 'Delete', lines: ['This cannot be undone'], action: actionLink(request, user, 'delete', 'Delete') },
  ];
  return card({ heading: 'Access', content: [rows({ rows: list })] });
}

export async function showUser(request: SignedInRequest): Promise<void> {
  const user = await userIn(request);
  const cards = [
    profile,
    gettingIn,
    attributes,
    roles,
    security,
    sessions,
    appsCard,
    ...(forAdmins(request, [access]) ?? []),
  ];
  const parts = await Promise.all(cards.map((draw) => draw(request, user)));
  show(request, {
    title: user.username,
    up: { href: hrefOf(request, '/admin/users'), text: 'All users' },
    content: [columns({ parts }), await recentEvents(request, RECENT_EVENTS, user.id)],
  });
}
