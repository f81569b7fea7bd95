import { matchingInFile } from '../../../core/clients/listing.ts';
import { listSites } from '../../../core/clients/sites.ts';
import { searchUsers } from '../../../core/users/search.ts';
import type { User } from '../../../core/users/user.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { hrefOf, userRoute } from '../../../web/console/frame.ts';
import { card, inline, link, note, table, tag, twoLines } from '../../../web/console/widgets.ts';
import { type Html, rowLink } from '../../../web/pages/blocks.ts';
import { type App, appOfSite, appsForPeople, mayUse, usersOf } from '../app-access.ts';

const USERS_SHOWN = 10;
const STORED_SHOWN = 100;

export function whoMayUse({ closed, require_roles }: App): string {
  if (closed) return `Nobody. ${closed}`;
  return require_roles.length > 0
    ? `Enabled users with the role ${require_roles.join(' or ')}.`
    : 'Every enabled user.';
}

function usersHref(request: SignedInRequest, { kind, id }: App): string {
  return hrefOf(request, '/admin/users', { [kind]: id });
}

export async function usersCard(request: SignedInRequest, app: App): Promise<Html> {
  const heading = 'Who may use it';
  const rule = note({ text: whoMayUse(app) });
  if (app.closed) return card({ heading, content: [rule] });
  const { users, next } = await searchUsers(request.services.db, usersOf(app, { limit: USERS_SHOWN }));
  const cells = users.map(({ id, username }) => link({ href: hrefOf(request, userRoute(id)), text: username }));
  return card({
    heading,
    action: rowLink({ href: usersHref(request, app), text: 'See all', label: 'See all who may use it' }),
    content: [
      rule,
      inline({ cells: users.length === 0 ? ['Nobody yet.'] : [...cells, ...(next ? ['and more'] : [])] }),
    ],
  });
}

export function sitesCard(request: SignedInRequest): Html[] {
  const rows = listSites(request.services.config).map((site) => [
    twoLines({ first: site.name, second: site.url }),
    whoMayUse(appOfSite(site)),
    rowLink({ href: usersHref(request, appOfSite(site)), text: 'See who', label: `See who may use ${site.name}` }),
  ]);
  const list = table({ head: ['Site', 'Open to', 'Users'], rows, empty: '' });
  return rows.length > 0 ? [card({ heading: 'Sites', content: [list] })] : [];
}

export async function appsCard(request: SignedInRequest, user: User): Promise<Html> {
  const { config } = request.services;
  const all = await appsForPeople(request.services, STORED_SHOWN + 1);
  const shown = all.slice(0, STORED_SHOWN + config.sites.length + matchingInFile(config, {}).length);
  const rows = shown
    .sort((a, b) => Number(mayUse(user, b)) - Number(mayUse(user, a)))
    .map((app) => [
      link({ href: usersHref(request, app), text: app.name }),
      app.require_roles.join(' or ') || 'No role',
      mayUse(user, app) ? tag({ text: 'May use', tone: 'good' }) : tag({ text: 'No access', tone: 'bad' }),
    ]);
  const more =
    all.length > shown.length ? [note({ text: 'There are more clients. The admin API lists them all.' })] : [];
  const list = table({ head: ['App', 'Needs', 'Access'], rows, empty: 'There is no app that people sign in to.' });
  return card({ heading: 'Apps and sites', content: [list, ...more] });
}
