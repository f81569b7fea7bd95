import { withDirectories } from '../../../core/upstreams/directory-names.ts';
import { changeAttributes } from '../../../core/users/attributes.ts';
import { addUser, updateUser } from '../../../core/users/changes.ts';
import { checkEmail, checkUsername } from '../../../core/users/names/syntax.ts';
import { checkNewPassword } from '../../../core/users/passwords.ts';
import { setPassword } from '../../../core/users/set-password.ts';
import type { Visit } from '../../../web/account/gate.ts';
import { userRoute } from '../../../web/console/addresses.ts';
import type { AdminGate } from '../../../web/console/admins.ts';
import type { Field } from '../../../web/pages/forms.ts';
import { addStep, checkField, type Step } from './steps.ts';
import { userIn } from './user.ts';

function nameFields(username = '', email: string | null = null): Field[] {
  const hint = 'Optional. An address that you enter counts as verified.';
  return [
    { name: 'username', label: 'Username', value: username, autocomplete: 'off' },
    {
      name: 'email',
      label: 'E-mail',
      value: email ?? '',
      autocomplete: 'off',
      inputmode: 'email',
      optional: true,
      hint,
    },
  ];
}

function passwordField({ parts }: Visit): Field {
  const hint = `At least ${parts.config.passwords.min_length} characters.`;
  return { name: 'password', label: 'Password', type: 'password', autocomplete: 'new-password', hint };
}

function namesIn({ fields }: Visit): { username: string; email: string | null } {
  const username = fields.get('username')?.trim() ?? '';
  const email = fields.get('email')?.trim() || null;
  checkField('username', () => checkUsername(username));
  if (email) checkField('email', () => checkEmail(email));
  return { username, email };
}

function create(visit: Visit): Step {
  const { db, hasher, config } = visit.parts;
  let id = '';
  return {
    section: 'Users',
    title: 'Create a user',
    text: 'You can give roles and attributes on the next page.',
    fields: [...nameFields(), passwordField(visit)],
    button: 'Create user',
    back: '/admin/users',
    done: 'created',
    act: async () => {
      const names = namesIn(visit);
      const password = visit.fields.get('password') ?? '';
      checkField('password', () => checkNewPassword(config, password, names));
      ({ id } = await addUser(db, hasher, withDirectories(config), { ...names, password }));
    },
    after: () => userRoute(id),
  };
}

async function profile(visit: Visit): Promise<Step> {
  const user = await userIn(visit);
  return {
    section: 'Users',
    title: `Edit ${user.username}`,
    text: 'The user signs in with either name. Apps know them by their id, which stays.',
    fields: nameFields(user.username, user.email),
    button: 'Save',
    back: userRoute(user.id),
    done: 'saved',
    act: () => {
      const { username, email } = namesIn(visit);
      // An address that was only left standing must not become verified.
      const update = {
        username: username === user.username ? undefined : username,
        email: email === user.email ? undefined : email,
      };
      return updateUser(visit.parts.db, user.id, update, withDirectories(visit.parts.config));
    },
  };
}

async function attribute(visit: Visit): Promise<Step> {
  const user = await userIn(visit);
  return {
    section: 'Users',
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
      const key = visit.fields.get('key')?.trim() ?? '';
      const value = visit.fields.get('value') ?? '';
      checkField('key', () => changeAttributes({}, [[key, '']]));
      checkField('value', () => changeAttributes(user.attributes, [[key, value]]));
      return updateUser(visit.parts.db, user.id, { attributes: [[key, value]] });
    },
  };
}

async function password(visit: Visit): Promise<Step> {
  const { db, hasher, config } = visit.parts;
  const user = await userIn(visit);
  return {
    section: 'Users',
    title: `Set a password for ${user.username}`,
    text: 'This also ends all their sessions and tokens, and removes the accounts that they have linked.',
    fields: [passwordField(visit)],
    button: 'Set password',
    back: userRoute(user.id),
    done: 'password',
    act: () => {
      const typed = visit.fields.get('password') ?? '';
      checkField('password', () => checkNewPassword(config, typed, user));
      return setPassword(db, hasher, config, user.id, typed);
    },
  };
}

export function addUserForms(gate: AdminGate): void {
  addStep(gate, '/admin/new-user', create);
  // Whoever sets the address can have a reset link sent to it, which is as good as setting the password.
  addStep(gate, '/admin/users/:name/profile', profile, { fresh: true });
  addStep(gate, '/admin/users/:name/attribute', attribute);
  addStep(gate, '/admin/users/:name/password', password, { fresh: true });
}
