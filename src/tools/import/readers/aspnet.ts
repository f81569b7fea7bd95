import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Item } from '../record.ts';
import type { Notes } from './notes.ts';
import { isPlain, plainUser, withFullName } from './plain.ts';
import { RoleIds } from './role-ids.ts';
import { type Row, readRows, type Table } from './row.ts';

const USER_COLUMNS = ['emailconfirmed', 'securitystamp', 'lockoutenabled', 'lockoutend', 'lockoutenddateutc'];

const isMemberships = (sample: Row) => sample.has('userid') && sample.has('roleid') && !isPlain(sample);
const isRoles = (sample: Row) =>
  sample.has('id') && sample.has('name') && !isPlain(sample) && !sample.has('passwordhash');

export function isAspNet(sample: Row): boolean {
  return isPlain(sample) ? sample.has(...USER_COLUMNS) : isRoles(sample) || isMemberships(sample);
}

export async function* readAspNet(tables: Table[], notes: Notes): AsyncGenerator<Item> {
  const roles = tables.filter(({ sample }) => isRoles(sample));
  const memberships = tables.filter(({ sample }) => isMemberships(sample));
  const users = tables.filter(({ sample }) => isPlain(sample));
  checkComplete(users[0], roles[0], memberships[0]);

  // SQL Server compares ids without case, and prints a GUID in either.
  const roleNames = new RoleIds();
  yield* readRows(roles, (row) => {
    const name = required(row, 'name');
    roleNames.define(required(row, 'id').toLowerCase(), name);
    return [{ ...row.place, role: { name, includes: [] } }];
  });
  roleNames.refuseClash();

  const rolesOf = new Map<string, string[]>();
  yield* readRows(memberships, (row) => {
    const [userId, roleId] = [required(row, 'userid').toLowerCase(), required(row, 'roleid')];
    const name = roleNames.nameOf(roleId.toLowerCase());
    if (name === undefined) throw new Refusal(`No role in AspNetRoles has the id ${quoted(roleId)}.`);
    rolesOf.set(userId, (rolesOf.get(userId) ?? []).concat(name));
    return [];
  });

  const unmatched = new Set(rolesOf.keys());
  yield* readRows(users, (row) => {
    const id = row.text('id', 'userid')?.toLowerCase() ?? '';
    unmatched.delete(id);
    const user = plainUser(row, notes);
    user.roles = [...new Set(user.roles.concat(rolesOf.get(id) ?? []))];
    user.attributes = withFullName(user.attributes);
    notes.leftOver(row);
    return [{ ...row.place, user }];
  });
  if (memberships[0] && unmatched.size > 0) {
    notes.add(
      memberships[0].file,
      `Roles are left out for user ids that AspNetUsers lacks: ${unmatched.size} of them.`,
    );
  }
}

/** A second import leaves existing users as they are, so roles that were forgotten could not follow later. */
function checkComplete(users?: Table, roles?: Table, memberships?: Table): void {
  const given = memberships ?? roles;
  if (!given) return;
  const missing = [
    users ? [] : 'AspNetUsers (with a UserName or Email column)',
    roles ? [] : 'AspNetRoles (Id, Name)',
    memberships ? [] : 'AspNetUserRoles (UserId, RoleId)',
  ].flat();
  if (missing.length === 0) return;
  const kind = memberships ? 'AspNetUserRoles' : 'AspNetRoles';
  throw new Refusal(`${given.file} looks like ${kind}. Name ${missing.join(' and ')} in the same command.`);
}

function required(row: Row, key: string): string {
  const text = row.exact(key);
  if (text === undefined) throw row.refuse(key, 'is empty');
  return text;
}
