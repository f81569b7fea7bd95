import { z } from 'zod';
import { withDirectories } from '../../../core/upstreams/directory-names.ts';
import { type AttributeChange, changeAttributes } from '../../../core/users/attributes.ts';
import { addUser, deleteUser, disableUser, enableUser, updateUser } from '../../../core/users/changes.ts';
import { detailsOf, requireUserById, summarizeUser } from '../../../core/users/details.ts';
import { refuseLastAdmin } from '../../../core/users/last-admin.ts';
import { checkEmail, checkUsername } from '../../../core/users/names/syntax.ts';
import { checkNewPassword } from '../../../core/users/passwords.ts';
import { searchUsers } from '../../../core/users/search.ts';
import { setPassword } from '../../../core/users/set-password.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import { checkedText, operation, roleNames, text, texts, userId } from '../../../web/api/operation.ts';
import { asFaultIn } from '../../../web/api/problems.ts';
import { appNamed, usersOf } from '../app-access.ts';
import { next, paging } from './paging.ts';

const TAKEN = 'The username or e-mail address means another user.';
const LAST_ADMIN = 'The user is the last enabled admin.';

const upstreamLink = z.object({
  upstream: z.string(),
  subject: z.string().describe("The upstream's id for the user."),
  name: z.string().nullable().describe('What the upstream called them when the link was made.'),
  migrated: z.boolean().describe('The user has moved here from it, and it no longer signs them in.'),
});

export const user = z.object({
  id: z.string(),
  username: z.string(),
  email: z.string().nullable(),
  email_verified: z.boolean(),
  disabled: z.boolean(),
  has_password: z.boolean(),
  has_second_factor: z.boolean(),
  must_enrol: z.boolean().describe('They had a second factor before their import, and have yet to set one up here.'),
  upstream: z.string().nullable().describe('The id of the upstream that they come from. Null for a local user.'),
  upstream_links: z.array(upstreamLink).describe('Their accounts at upstreams, with the one that they come from.'),
  provisioned: z
    .array(
      z.object({
        upstream: z.string(),
        id: z.string().describe('Their id in SCIM.'),
        active: z.boolean(),
        matched: z.boolean().describe('False until a sign-in has been found to be theirs.'),
      }),
    )
    .optional()
    .describe('Only for a user whom an upstream has provisioned by SCIM.'),
  roles: texts.describe('Given by name.'),
  effective_roles: texts.describe('With their includes.'),
  attributes: z.record(z.string(), z.unknown()),
  created_at: z.date(),
  updated_at: z.date(),
});

const username = checkedText(checkUsername);
const email = checkedText(checkEmail).nullable().optional().describe('Counts as verified. Null for none.');
const password = z.string().meta({ format: 'password' });
const attributes = z
  .record(z.string(), z.union([z.string(), z.boolean(), z.record(z.string(), z.string()), z.null()]))
  .superRefine((values, ctx) => {
    for (const [key, value] of Object.entries(values)) {
      if (value === null || typeof value === 'string' || key === 'address' || key === 'phone_number_verified') continue;
      ctx.addIssue({ code: 'custom', path: [key], message: 'This attribute is text.' });
    }
  })
  .describe('Text, but for the object `address` and the boolean `phone_number_verified`. Null removes one.')
  .transform((values) =>
    Object.entries(values).map(
      ([key, value]): AttributeChange => [
        key,
        typeof value === 'string' ? value : value === null ? '' : JSON.stringify(value),
      ],
    ),
  )
  .optional();

async function show(db: Queryable, id: string): Promise<z.input<typeof user>> {
  return summarizeUser(await detailsOf(db, await requireUserById(db, id)));
}

export const USERS = [
  operation({
    id: 'searchUsers',
    summary: 'List or search users',
    route: ['GET', '/users'],
    query: {
      query: text
        .optional()
        .describe('The start of a username or e-mail address, the starts of words of a name, a domain, or a whole id.'),
      role: text.optional().describe('Held by name or through an include.'),
      client: text.optional().describe('Only those who may use the client with this id.'),
      site: text.optional().describe('Only those who may use the site with this id. Not with `client`.'),
      disabled: z
        .enum(['true', 'false'])
        .transform((value) => value === 'true')
        .optional(),
      ...paging,
    },
    answer: z.object({ users: z.array(user), next }),
    async run(services, { query }) {
      const search = usersOf(await appNamed(services, query), query);
      const page = await asFaultIn('query', 'cursor', () => searchUsers(services.db, search));
      return { users: page.users.map(summarizeUser), next: page.next };
    },
  }),
  operation({
    id: 'createUser',
    summary: 'Create a user',
    route: ['POST', '/users'],
    body: { username, password, email, roles: roleNames.optional(), attributes },
    answer: user,
    created: ({ id }) => `/users/${id}`,
    conflict: TAKEN,
    async run({ db, hasher, config }, { body }) {
      await asFaultIn('body', 'password', () => checkNewPassword(config, body.password, body));
      const values = await asFaultIn('body', 'attributes', () => changeAttributes({}, body.attributes ?? []));
      const added = await asFaultIn('body', 'roles', () =>
        addUser(db, hasher, withDirectories(config), { ...body, attributes: values }),
      );
      return summarizeUser(await detailsOf(db, added));
    },
  }),
  operation({
    id: 'getUser',
    summary: 'Show a user',
    route: ['GET', '/users/{id}'],
    params: userId,
    answer: user,
    run: ({ db }, { params }) => show(db, params.id),
  }),
  operation({
    id: 'updateUser',
    summary: 'Change the username, the e-mail address or the attributes that are named',
    route: ['PATCH', '/users/{id}'],
    params: userId,
    body: { username: username.optional(), email, attributes },
    answer: user,
    conflict: TAKEN,
    async run({ db, config }, { params, body }) {
      const update = () => updateUser(db, params.id, body, withDirectories(config));
      return summarizeUser(await detailsOf(db, await asFaultIn('body', 'attributes', update)));
    },
  }),
  operation({
    id: 'deleteUser',
    summary: 'Delete a user for good',
    route: ['DELETE', '/users/{id}'],
    params: userId,
    conflict: LAST_ADMIN,
    run: ({ db, config }, { params: { id } }) => deleteUser(db, id, (tx) => refuseLastAdmin(tx, config, id)),
  }),
  operation({
    id: 'disableUser',
    summary: 'Keep a user from signing in, and end their sessions and tokens',
    route: ['POST', '/users/{id}/disable'],
    params: userId,
    answer: user,
    conflict: LAST_ADMIN,
    async run({ db, config }, { params: { id } }) {
      await disableUser(db, id, (tx) => refuseLastAdmin(tx, config, id));
      return show(db, id);
    },
  }),
  operation({
    id: 'enableUser',
    summary: 'Let a disabled user sign in again',
    route: ['POST', '/users/{id}/enable'],
    params: userId,
    answer: user,
    async run({ db }, { params: { id } }) {
      await enableUser(db, id);
      return show(db, id);
    },
  }),
  operation({
    id: 'unlockUser',
    summary: "Lift the delay after a user's wrong passwords or codes",
    route: ['POST', '/users/{id}/unlock'],
    params: userId,
    needs: 'help',
    run: async ({ db, throttle }, { params: { id }, staff }) => throttle.unlock(await requireUserById(db, id), staff),
  }),
  operation({
    id: 'setPassword',
    summary: "Set a new password, and end the user's sessions and tokens",
    route: ['PUT', '/users/{id}/password'],
    params: userId,
    body: { password },
    run: ({ db, hasher, config }, { params, body }) =>
      asFaultIn('body', 'password', () => setPassword(db, hasher, config, params.id, body.password)),
  }),
];
