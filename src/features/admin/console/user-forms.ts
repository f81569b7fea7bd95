import { withDirectories } from '../../../core/upstreams/directory-names.ts';
import { changeAttributes } from '../../../core/users/attributes.ts';
import { addUser, updateUser } from '../../../core/users/changes.ts';
import { checkEmail, checkUsername } from '../../../core/users/names/syntax.ts';
import { checkNewPassword } from '../../../core/users/passwords.ts';
import { setPassword } from '../../../core/users/set-password.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { type AdminGate, userRoute } from '../../../web/console/frame.ts';
import type { Field } from '../../../web/pages/blocks.ts';
import { type ActionForm, addActionForm, checkField } from './action-form.ts';
import { userIn } from './user.ts';

function nameFields(username = '', email = ''): Field[] {
  const hint = 'Optional. An address that you enter counts as verified.';
  return [
    { name: 'username', label: 'Username', value: username, autocomplete: 'off' },
    { name: 'email', label: 'E-mail', value: email, autocomplete: 'off', inputmode: 'email', optional: true, hint },
  ];
}

function passwordField({ services }: SignedInRequest): Field {
  const hint = `At least ${services.config.passwords.min_length} characters.`;
  return { name: 'password', label: 'Password', type: 'password', autocomplete: 'new-password', hint };
}

function namesIn({ fields }: SignedInRequest): { username: string; email: string | null } {
  const username = fields.get('username')?.trim() ?? '';
  const email = fields.get('email')?.trim() || null;
  checkField('username', () => checkUsername(username));
  if (email) checkField('email', () => checkEmail(email));
  return { username, email };
}

function create(request: SignedInRequest): ActionForm {
  const { db, hasher, config } = request.services;
  let id = '';
  return {
    section: '/admin/users',
    title: 'Create a user',
    text: 'You can give roles and attributes on the next page.',
    fields: [...nameFields(), passwordField(request)],
    button: 'Create user',
    back: '/admin/users',
    done: 'created',
    act: async () => {
      const names = namesIn(request);
      const password = request.fields.get('password') ?? '';
      checkField('password', () => checkNewPassword(config, password, names));
      ({ id } = await addUser(db, hasher, withDirectories(config), { ...names, password }));
    },
    after: () => userRoute(id),
  };
}

async function profile(request: SignedInRequest): Promise<ActionForm> {
  const user = await userIn(request);
  return {
    title: `Edit ${user.username}`,
    text: 'The user signs in with either name. Apps know them by their id, which stays.',
    fields: nameFields(user.username, user.email ?? ''),
    button: 'Save',
    back: userRoute(user.id),
    done: 'saved',
    act: () => {
      const { username, email } = namesIn(request);
      // An address that was only left standing must not become verified.
      const update = {
        username: username === user.username ? undefined : username,
        email: email === user.email ? undefined : email,
      };
      return updateUser(request.services.db, user.id, update, withDirectories(request.services.config));
    },
  };
}

async function attribute(request: SignedInRequest): Promise<ActionForm> {
  const user = await userIn(request);
  return {
    title: `Set an attribute of ${user.username}`,
    text: 'An attribute reaches apps if it is a standard claim, or one that the config file names.',
    fields: [
      { name: 'key', label: 'Name', autocomplete: 'off', hint: 'Such as given_name or address.locality.' },
      { name: 'value', label: 'Value', autocomplete: 'off', optional: true, hint: 'Leave it empty to remove it.' },
    ],
    button: 'Save',
    back: userRoute(user.id),
    done: 'saved',
    act: () => {
      const key = request.fields.get('key')?.trim() ?? '';
      const value = request.fields.get('value') ?? '';
      checkField('key', () => changeAttributes({}, [[key, '']]));
      checkField('value', () => changeAttributes(user.attributes, [[key, value]]));
      return updateUser(request.services.db, user.id, { attributes: [[key, value]] });
    },
  };
}

async function password(request: SignedInRequest): Promise<ActionForm> {
  const { db, hasher, config } = request.services;
  const user = await userIn(request);
  return {
    title: `Set a password for ${user.username}`,
    text: 'This also ends all their sessions and tokens, and removes the accounts that they have linked.',
    fields: [passwordField(request)],
    button: 'Set password',
    back: userRoute(user.id),
    done: 'password',
    act: () => {
      const typed = request.fields.get('password') ?? '';
      checkField('password', () => checkNewPassword(config, typed, user));
      return setPassword(db, hasher, config, user.id, typed);
    },
  };
}

export function addUserForms(gate: AdminGate): void {
  addActionForm(gate, '/admin/new-user', create);
  // Whoever sets the address can have a reset link sent to it, which is as good as setting the password.
  addActionForm(gate, '/admin/users/:name/profile', profile, { fresh: true });
  addActionForm(gate, '/admin/users/:name/attribute', attribute);
  addActionForm(gate, '/admin/users/:name/password', password, { fresh: true });
}
