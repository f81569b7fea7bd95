import type { Objections } from '../../core/users/registration.ts';
import { type Field, type Form, form } from '../../web/pages/forms.ts';
import type { Link, Page } from '../../web/pages/frame.ts';
import { emailField, formPage } from './verify-views.ts';

interface Entries {
  username: string;
  email: string;
  objections: Objections;
  minLength: number;
}

function usernameField({ username, objections }: Entries): Field {
  return {
    name: 'username',
    label: 'Username',
    value: username,
    autocomplete: 'username',
    optional: true,
    hint: 'Leave it empty to sign in with your e-mail address.',
    error: objections.username,
  };
}

function passwordField({ objections, minLength }: Entries, hint = `At least ${minLength} characters.`): Field {
  const error = objections.password;
  return { name: 'password', label: 'Password', type: 'password', autocomplete: 'new-password', hint, error };
}

function focused(fields: Field[]): Field[] {
  const first = fields.find(({ error }) => error) ?? fields[0];
  return fields.map((field) => ({ ...field, autofocus: field === first }));
}

export function registerPage(target: Form, view: Entries & { app: string; hasMail: boolean; signIn: Link }): Page {
  const email = { ...emailField(view.email, view.objections.email), optional: !view.hasMail };
  const fields = focused([email, usernameField(view), passwordField(view)]);
  return formPage('Create an account', {
    text: `to continue to ${view.app}`,
    forms: [form({ ...target, fields, button: 'Create account' })],
    link: view.signIn,
  });
}

export function finishPage(target: Form, view: Entries & { sameBrowser: boolean }): Page {
  const hint = `The one that you chose, or a new one of at least ${view.minLength} characters.`;
  const fields = view.sameBrowser ? [] : [passwordField(view, hint)];
  if (!view.sameBrowser || view.objections.username) fields.unshift(usernameField(view));
  return formPage('Finish creating your account', {
    text: `This confirms ${view.email} as your address.`,
    forms: [form({ ...target, fields: focused(fields), button: 'Continue' })],
  });
}
