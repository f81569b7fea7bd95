import { describeAccount, type UserDetails } from '../core/users/details.ts';
import { printJson, printJsonPages, printTable, printTablePages } from './output.ts';

export interface Format {
  json?: boolean;
}

export function printUser(user: UserDetails, { json }: Format): void {
  if (json) {
    printJson(toJson(user));
    return;
  }
  const attributes = Object.entries(user.attributes).map(([key, value]) => [
    `attribute ${key}`,
    typeof value === 'string' ? value : JSON.stringify(value),
  ]);
  const links = user.upstreamLinks.map((link) => [
    `${link.migrated ? 'migrated from' : 'linked to'} ${link.upstream}`,
    describeAccount(link) +
      (user.links.some((one) => one.gone && one.upstream === link.upstream) ? ', gone there' : ''),
  ]);
  printTable(
    ['username', user.username],
    [
      ['id', user.id],
      ['e-mail', user.email === null || user.emailVerified ? (user.email ?? '') : `${user.email} (not verified)`],
      ['status', statusOf(user)],
      ['upstream', user.upstream ?? 'none (a local user)'],
      ...links,
      ['second factor', user.hasSecondFactor ? 'yes' : 'no'],
      ['must enrol', user.mustEnrol ? 'yes, a second factor at the next sign-in' : 'no'],
      ['roles', user.givenRoles.join(', ')],
      ['effective roles', user.roles.join(', ')],
      ['created', user.createdAt.toISOString()],
      ['updated', user.updatedAt.toISOString()],
      ...attributes,
    ],
  );
}

export function printUsers(pages: AsyncIterable<UserDetails[]>, { json }: Format): Promise<void> {
  if (json) return printJsonPages(mapPages(pages, toJson));
  return printTablePages(['USERNAME', 'E-MAIL', 'STATUS', 'ROLES', 'ID'], mapPages(pages, toRow));
}

function toJson(user: UserDetails): object {
  return {
    id: user.id,
    username: user.username,
    email: user.email,
    email_verified: user.emailVerified,
    disabled: user.disabled,
    has_password: user.hasPassword,
    has_second_factor: user.hasSecondFactor,
    must_enrol: user.mustEnrol,
    upstream: user.upstream,
    upstream_links: user.upstreamLinks,
    roles: user.givenRoles,
    effective_roles: user.roles,
    attributes: user.attributes,
    created_at: user.createdAt,
    updated_at: user.updatedAt,
  };
}

function toRow(user: UserDetails): string[] {
  return [user.username, user.email ?? '', statusOf(user), user.givenRoles.join(', '), user.id];
}

function statusOf(user: UserDetails): string {
  return user.disabled ? 'disabled' : 'enabled';
}

async function* mapPages<T>(pages: AsyncIterable<UserDetails[]>, map: (user: UserDetails) => T): AsyncGenerator<T[]> {
  for await (const page of pages) yield page.map(map);
}
