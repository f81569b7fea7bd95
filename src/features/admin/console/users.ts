import { listRoles } from '../../../core/users/roles.ts';
import { searchUsers, type UserSearch } from '../../../core/users/search.ts';
import type { User } from '../../../core/users/user.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { formOf, picked, submit } from '../../../web/console/controls.ts';
import { asked, forAdmins, hrefOf, type Query, show, userRoute } from '../../../web/console/frame.ts';
import {
  bar,
  type Cell,
  card,
  inline,
  link,
  optionsOf,
  pager,
  table,
  tag,
  twoLines,
  when,
} from '../../../web/console/widgets.ts';
import { type Html, linkButton, rowLink } from '../../../web/pages/blocks.ts';
import { type App, appNamed, usersOf } from '../app-access.ts';
import { whoMayUse } from './app-access.ts';

const ROUTE = '/admin/users';
export const BULK_ROLES = '/admin/change-roles';
const PAGE_SIZE = 25;
const ROLES_SHOWN = 3;
const SEARCHED =
  'The search finds the start of a username, of an address or of the words of a name, a whole domain, or a whole id, for one person at a time.';

export function statusOf({ disabled, hasSecondFactor }: User): Html {
  const status = disabled ? tag({ text: 'Disabled', tone: 'bad' }) : tag({ text: 'Enabled', tone: 'good' });
  return inline({ cells: hasSecondFactor ? [status, tag({ text: 'Second factor' })] : [status] });
}

function roleTags(roles: string[]): Html {
  const more = roles.length > ROLES_SHOWN ? [`and ${roles.length - ROLES_SHOWN} more`] : [];
  const tags = roles.slice(0, ROLES_SHOWN).map((text) => tag({ text }));
  return inline({ cells: roles.length > 0 ? [...tags, ...more] : ['None'] });
}

/** The search that the address asks for. `query` is the same, for a link. */
export async function searchIn(
  request: SignedInRequest,
  limit: number,
): Promise<{ search: UserSearch; query: Query; app?: App }> {
  const [q, role, status, client, site] = ['q', 'role', 'status', 'client', 'site'].map((name) => asked(request, name));
  const app = await appNamed(request.services, { client, site });
  const search = usersOf(app, { query: q, role, disabled: status ? status === 'disabled' : undefined, limit });
  return { search, query: { q, role, status, client, site }, app };
}

function userRow(request: SignedInRequest, user: User): Cell[] {
  const { name, given_name, family_name } = user.attributes;
  const fullName = name ?? [given_name, family_name].filter(Boolean).join(' ');
  const cell = twoLines({
    first: link({ href: hrefOf(request, userRoute(user.id)), text: user.username }),
    second: [fullName, user.email].filter(Boolean).join(' · '),
  });
  return [
    forAdmins(request, picked({ name: 'user', value: user.id, label: `Select ${user.username}`, cell })) ?? cell,
    statusOf(user),
    roleTags(user.roles),
    when(user.createdAt),
  ];
}

export async function showUsers(request: SignedInRequest): Promise<void> {
  const { db } = request.services;
  const cursor = asked(request, 'cursor');
  const { search, query, app } = await searchIn(request, PAGE_SIZE);
  const [{ users, next }, roles] = await Promise.all([searchUsers(db, { ...search, cursor }), listRoles(db)]);
  const names = roles.map(({ name }) => name);
  const filters = bar({
    action: hrefOf(request, ROUTE),
    kept: app && { [app.kind]: app.id },
    controls: [
      { name: 'q', label: 'Name, e-mail, domain or id', value: search.query },
      { name: 'role', label: 'Role', value: search.role, options: optionsOf(names, 'Any') },
      {
        name: 'status',
        label: 'Status',
        value: query.status ?? '',
        options: optionsOf(['enabled', 'disabled'], 'Any'),
      },
    ],
    button: 'Search',
  });
  const list = table({
    head: ['User', 'Status', 'Roles', 'Created'],
    rows: users.map((user) => userRow(request, user)),
    empty: search.query ? `No user matches. ${SEARCHED}` : 'No user matches.',
  });
  const forMany = [
    submit({ text: 'Change a role for the selected', look: 'small' }),
    rowLink({
      href: hrefOf(request, BULK_ROLES, { ...query, all: 'yes' }),
      text: 'For all matches',
      label: 'For all matches, change a role',
    }),
  ];
  const picking = formOf({ action: hrefOf(request, BULK_ROLES), parts: [list, inline({ cells: forMany })] });
  const pageAt = (at?: string): string => hrefOf(request, ROUTE, { ...query, cursor: at });
  const pages = pager({ first: cursor && pageAt(), next: next ? pageAt(next) : undefined });
  const adding = [
    linkButton({ href: hrefOf(request, '/admin/invite'), text: 'Invite someone' }),
    linkButton({ href: hrefOf(request, '/admin/new-user'), text: 'Create a user', look: 'quiet' }),
  ];
  show(request, {
    title: app ? `Who may use ${app.name}` : 'Users',
    intro: app ? whoMayUse(app) : 'Everyone who has an account here.',
    up: app && { href: hrefOf(request, ROUTE), text: 'All users' },
    action: forAdmins(request, inline({ cells: adding })),
    content: [card({ content: [filters, (users.length > 0 && forAdmins(request, picking)) || list, pages] })],
  });
}
