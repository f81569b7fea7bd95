// The fields that several forms have. `own` is what one form sets or does otherwise.

import type { Config } from '../../platform/config/types.ts';
import { text } from '../../platform/text/catalogue.ts';
import type { Field } from './forms.ts';

export function signInNameField(own: Partial<Field>): Field {
  return { name: 'username', label: text('field.sign_in_name'), autocomplete: 'username', ...own };
}

export function emailField(own: Partial<Field>): Field {
  return { name: 'email', label: text('field.email'), type: 'email', autocomplete: 'email', ...own };
}

export function currentPasswordField(own: Partial<Field>): Field {
  const label = text('field.password');
  return { name: 'password', label, type: 'password', autocomplete: 'current-password', ...own };
}

export function newPasswordField({ passwords }: Config, own: Partial<Field>): Field {
  const [label, hint] = [text('field.new_password'), text('field.new_password_hint', { min: passwords.min_length })];
  return { name: 'password', label, type: 'password', autocomplete: 'new-password', hint, ...own };
}
