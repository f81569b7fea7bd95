import { listRoles } from '../../../core/users/roles.ts';
import { searchUsers } from '../../../core/users/search.ts';
import type { User } from '../../../core/users/user.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { asked, hrefOf, show, userRoute } from '../../../web/console/frame.ts';
import { bar, card, inline, link, optionsOf, pager, table, tag, twoLines, when } from '../../../web/console/widgets.ts';
import { type Html, linkButton } from '../../../web/pages/blocks.ts';

const ROUTE = '/admin/users';
const PAGE_SIZE = 25;
const ROLES_SHOWN = 3;

export function statusOf({ disabled, hasSecondFactor }: User): Html {
  const status = disabled ? tag({ text: 'Disabled', tone: 'bad' }) : tag({ text: 'Enabled', tone: 'good' });
  return inline({ cells: hasSecondFactor ? [status, tag({ text: 'Second factor' })] : [status] });
}

function roleTags(roles: string[]): Html {
  const more = roles.length > ROLES_SHOWN ? [`and ${roles.length - ROLES_SHOWN} more`] : [];
  const tags = roles.slice(0, ROLES_SHOWN).map((text) => tag({ text }));
  return inline({ cells: roles.length > 0 ? [...tags, ...more] : ['None'] });
}

export async function showUsers(request: SignedInRequest): Promise<void> {
  const { db } = request.services;
  const [q, role, status, cursor] = ['q', 'role', 'status', 'cursor'].map((name) => asked(request, name));
  const disabled = status ? status === 'disabled' : undefined;
  const [{ users, next }, roles] = await Promise.all([
    searchUsers(db, { query: q, role, disabled, limit: PAGE_SIZE, cursor }),
    listRoles(db),
  ]);
  const names = roles.map(({ name }) => name);
  const filters = bar({
    action: hrefOf(request, ROUTE),
    controls: [
      { name: 'q', label: 'Start of a name or e-mail, or an id', value: q },
      { name: 'role', label: 'Role', value: role, options: optionsOf(names, 'Any') },
      { name: 'status', label: 'Status', value: status, options: optionsOf(['enabled', 'disabled'], 'Any') },
    ],
    button: 'Search',
  });
  const list = table({
    head: ['User', 'Status', 'Roles', 'Created'],
    rows: users.map((user) => [
      twoLines({
        first: link({ href: hrefOf(request, userRoute(user.id)), text: user.username }),
        second: user.email ?? '',
      }),
      statusOf(user),
      roleTags(user.roles),
      when(user.createdAt),
    ]),
    empty: 'No user matches.',
  });
  const pageAt = (at?: string): string => hrefOf(request, ROUTE, { q, role, status, cursor: at });
  const pages = pager({ first: cursor && pageAt(), next: next ? pageAt(next) : undefined });
  show(request, {
    title: 'Users',
    intro: 'Everyone who has an account here.',
    action: linkButton({ href: hrefOf(request, '/admin/new-user'), text: 'Create a user' }),
    content: [card({ content: [filters, list, pages] })],
  });
}
