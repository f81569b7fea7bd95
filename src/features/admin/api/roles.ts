import { z } from 'zod';
import { giveRole, takeRole } from '../../../core/users/changes.ts';
import { detailsOf, requireUserById } from '../../../core/users/details.ts';
import { refuseLastAdmin } from '../../../core/users/last-admin.ts';
import { addIncludes, createRole, listRoles, noSuchRole, type Role, removeRole } from '../../../core/users/roles.ts';
import { ADMIN_ROLE } from '../../../platform/config/built-ins.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import { operation, roleName, roleNames, texts, userId } from '../../../web/api/operation.ts';
import { asFaultIn } from '../../../web/api/problems.ts';
import { next, pageOf, paging } from './paging.ts';

const role = z.object({
  name: z.string(),
  includes: texts.describe('The roles that it names itself.'),
  expanded: texts.describe('Itself and all that it includes, at any depth.'),
});

async function requireRole(db: Queryable, name: string): Promise<Role> {
  const found = (await listRoles(db)).find((one) => one.name === name);
  if (!found) throw await noSuchRole(db, name);
  return found;
}

export const ROLES = [
  operation({
    id: 'getUserRoles',
    summary: "Show a user's roles",
    route: ['GET', '/users/{id}/roles'],
    params: userId,
    answer: z.object({ roles: texts, effective_roles: texts }),
    async run({ db }, { params }) {
      const user = await detailsOf(db, await requireUserById(db, params.id));
      return { roles: user.givenRoles, effective_roles: user.roles };
    },
  }),
  operation({
    id: 'giveRole',
    summary: 'Give a user a role',
    route: ['PUT', '/users/{id}/roles/{role}'],
    params: { ...userId, role: roleName },
    async run({ db }, { params }) {
      await requireRole(db, params.role);
      await giveRole(db, params.id, params.role);
    },
  }),
  operation({
    id: 'takeRole',
    summary: 'Take a role from a user',
    route: ['DELETE', '/users/{id}/roles/{role}'],
    params: { ...userId, role: roleName },
    conflict: `The role is ${ADMIN_ROLE}, and the user is the last enabled admin.`,
    run: ({ db, config }, { params: { id, role: name } }) =>
      takeRole(db, id, name, name === ADMIN_ROLE ? (tx) => refuseLastAdmin(tx, config, id) : undefined),
  }),
  operation({
    id: 'listRoles',
    summary: 'List the roles',
    route: ['GET', '/roles'],
    query: paging,
    answer: z.object({ roles: z.array(role), next }),
    async run({ db }, { query }) {
      const page = pageOf(await listRoles(db), ({ name }) => name, query);
      return { roles: page.items, next: page.next };
    },
  }),
  operation({
    id: 'createRole',
    summary: 'Create a role',
    route: ['POST', '/roles'],
    body: { name: roleName, includes: roleNames.optional() },
    answer: role,
    created: ({ name }) => `/roles/${encodeURIComponent(name)}`,
    conflict: 'The role exists.',
    async run({ db }, { body: { name, includes } }) {
      await asFaultIn('body', 'includes', () => createRole(db, name, includes));
      return requireRole(db, name);
    },
  }),
  operation({
    id: 'getRole',
    summary: 'Show a role',
    route: ['GET', '/roles/{role}'],
    params: { role: roleName },
    answer: role,
    run: ({ db }, { params }) => requireRole(db, params.role),
  }),
  operation({
    id: 'addIncludes',
    summary: 'Make a role include others, besides those that it does',
    route: ['POST', '/roles/{role}/includes'],
    params: { role: roleName },
    body: { includes: roleNames },
    answer: role,
    async run({ db }, { params, body }) {
      await asFaultIn('body', 'includes', () => addIncludes(db, params.role, body.includes));
      return requireRole(db, params.role);
    },
  }),
  operation({
    id: 'removeRole',
    summary: 'Remove a role, also from its users and from the roles that include it',
    route: ['DELETE', '/roles/{role}'],
    params: { role: roleName },
    run: ({ db }, { params }) => asFaultIn('path', 'role', () => removeRole(db, params.role)),
  }),
];
