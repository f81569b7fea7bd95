import { z } from 'zod';
import { listSites } from '../../../core/clients/sites.ts';
import { changeRoleOfMany, MAX_AT_ONCE } from '../../../core/users/bulk-roles.ts';
import { detailsOf, requireUserById, summarizeUser } from '../../../core/users/details.ts';
import { type Invitation, inviteAgain, inviteUser } from '../../../core/users/invite.ts';
import { checkEmail } from '../../../core/users/names/syntax.ts';
import { sendResetLink } from '../../../core/users/reset-link.ts';
import { requireRoles } from '../../../core/users/roles.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import {
  checkedText,
  dateOrNull,
  operation,
  roleName,
  roleNames,
  text,
  texts,
  userId,
} from '../../../web/api/operation.ts';
import { asFaultIn } from '../../../web/api/problems.ts';
import { appKey, appsForPeople, mayUse } from '../app-access.ts';
import { signInStatus } from '../sign-in-status.ts';
import { keyIn, next, pageOf, paging } from './paging.ts';
import { user } from './users.ts';

const invitation = z.object({
  user,
  link: z.string().nullable().describe('Only where no mail server is set up. Whoever has it can set the password.'),
});
const attempt = { at: z.date(), client_id: z.string().nullable(), request_id: z.string().nullable() };
const app = {
  id: z.string(),
  name: z.string(),
  require_roles: texts.describe('Any one will do. Empty: none is needed.'),
};

async function shown(db: Queryable, invited: Invitation): Promise<z.input<typeof invitation>> {
  return { user: summarizeUser(await detailsOf(db, invited.user)), link: invited.link ?? null };
}

export const HELP_DESK = [
  operation({
    id: 'inviteUser',
    summary: 'Create a user with no password, and mail them a link to set one',
    route: ['POST', '/invitations'],
    body: { email: checkedText(checkEmail), roles: roleNames.optional() },
    answer: invitation,
    created: (answer) => `/users/${answer.user.id}`,
    conflict: 'The address means another user.',
    async run(services, { body: { email, roles = [] } }) {
      await asFaultIn('body', 'roles', () => requireRoles(services.db, roles));
      return shown(
        services.db,
        await asFaultIn('body', 'email', () => inviteUser(services, services.config, email, roles)),
      );
    },
  }),
  operation({
    id: 'inviteAgain',
    summary: 'Send a new invitation, and end the one before',
    route: ['POST', '/users/{id}/invitation'],
    params: userId,
    answer: invitation,
    conflict: 'The user has a password or no address, is disabled, or comes from an upstream.',
    run: async (services, { params }) => shown(services.db, await inviteAgain(services, services.config, params.id)),
  }),
  operation({
    id: 'sendResetLink',
    summary: "Mail a link that sets a new password to the user's verified address",
    route: ['POST', '/users/{id}/reset-link'],
    needs: 'help',
    params: userId,
    conflict: 'There is no mail server or verified address, the user is disabled or not local, or too many were sent.',
    run: (services, { params, staff }) => sendResetLink(services, staff, params.id),
  }),
  operation({
    id: 'getSignInStatus',
    summary: "Show a user's lock, last sign-in and last refusal",
    route: ['GET', '/users/{id}/sign-in-status'],
    params: userId,
    answer: z.object({
      locked_until: dateOrNull,
      last_sign_in: z.object({ ...attempt, ip: z.string().nullable() }).nullable(),
      last_refusal: z.object({ ...attempt, reason: z.string(), fix: z.string().nullable() }).nullable(),
    }),
    run: async (services, { params }) => signInStatus(services, await requireUserById(services.db, params.id)),
  }),
  operation({
    id: 'getUserAccess',
    summary: 'List the clients and sites that people sign in to, and whether this user may',
    route: ['GET', '/users/{id}/access'],
    params: userId,
    query: paging,
    answer: z.object({
      apps: z.array(z.object({ kind: z.enum(['client', 'site']), ...app, allowed: z.boolean() })),
      next,
    }),
    async run(services, { params, query }) {
      const person = await requireUserById(services.db, params.id);
      const page = pageOf(await appsForPeople(services, query.limit + 1, keyIn(query.cursor)), appKey, query);
      return { apps: page.items.map((one) => ({ ...one, allowed: mayUse(person, one) })), next: page.next };
    },
  }),
  operation({
    id: 'listSites',
    summary: 'List the sites',
    route: ['GET', '/sites'],
    query: paging,
    answer: z.object({ sites: z.array(z.object({ ...app, url: z.string() })), next }),
    async run({ config }, { query }) {
      const page = pageOf(listSites(config), ({ id }) => id, query);
      return { sites: page.items, next: page.next };
    },
  }),
  ...(['give', 'take'] as const).map((change) =>
    operation({
      id: `${change}RoleOfMany`,
      summary:
        change === 'give'
          ? 'Give a role to all of these users, or none'
          : 'Take a role from all of these users, or none',
      route: ['POST', `/roles/{role}/${change}`],
      params: { role: roleName },
      body: { user_ids: z.array(text).min(1).max(MAX_AT_ONCE) },
      answer: z.object({ changed: z.int().describe('Without those for whom it was so already.') }),
      run: async ({ db }, { params, body }) => ({
        changed: await changeRoleOfMany(db, change, params.role, body.user_ids),
      }),
    }),
  ),
];
