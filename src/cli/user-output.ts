import {
  deactivatedBy,
  describeAccount,
  describeProvisioned,
  summarizeUser,
  type UserDetails,
} from '../core/users/details.ts';
import { printJson, printTable } from './output.ts';

export function printUser(user: UserDetails, { json }: { json?: boolean }): void {
  if (json) {
    printJson(summarizeUser(user));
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
      ...user.provisioned.map((one) => [`provisioned by ${one.upstream}`, describeProvisioned(one)]),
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

export const USER_LIST = {
  headers: ['USERNAME', 'E-MAIL', 'STATUS', 'ROLES', 'ID'],
  row: (user: UserDetails) => [user.username, user.email ?? '', statusOf(user), user.givenRoles.join(', '), user.id],
  json: summarizeUser,
};

function statusOf(user: UserDetails): string {
  const upstream = deactivatedBy(user);
  if (upstream) return `${user.disabled ? 'disabled, ' : ''}deactivated by ${upstream}`;
  return user.disabled ? 'disabled' : 'enabled';
}
