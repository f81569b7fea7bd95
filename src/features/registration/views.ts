import type { Upstream } from '../../core/upstreams/connector.ts';
import { directoriesOf } from '../../core/upstreams/directory-names.ts';
import { type Application, type Objections, objectionsFromDirectories } from '../../core/users/registration.ts';
import type { Config } from '../../platform/config/types.ts';
import { type TextKey, text } from '../../platform/text/catalogue.ts';
import { uncheckedMessage } from '../../web/login/sign-in.ts';
import type { LoginRequest } from '../../web/login/steps.ts';
import { continueForm, type WaitingPage } from '../../web/mailed-links/mailed-link.ts';
import {
  type Field,
  form,
  type Html,
  newPasswordField,
  signInNameField,
  stack,
  template,
} from '../../web/pages/blocks.ts';
import type { PageRequest } from '../../web/services.ts';

export function usernameField(value: string, { username: error }: Objections): Field {
  const [label, hint] = [text('register.username'), text('register.username_hint')];
  return signInNameField({ label, value, optional: true, hint, error });
}

export function passwordField(config: Config, hint: TextKey, { password: error }: Objections): Field {
  const min = config.passwords.min_length;
  return newPasswordField(config, { label: text('field.password'), hint: text(hint, { min }), error });
}

export function focused(fields: Field[]): Field[] {
  const first = fields.find(({ error }) => error) ?? fields[0];
  return fields.map((field) => ({ ...field, autofocus: field === first }));
}

const notice = template<{ text: string }>('<p class="notice" role="status"><%= it.text %></p>');

/** The button of a page that waits for a link to be used, and a notice if it was pressed too early. */
export function continueButton(step: LoginRequest, waiting: WaitingPage): Html {
  const early = 'again' in step.ctx.query && notice({ text: text('verify_waiting.too_early') });
  return stack(early, form({ ...continueForm(step, waiting), button: text('action.continue') }));
}

/** For a form: a directory's outage stands beside the name, with the status 503, so that what was typed stays. */
export async function checkAgainstDirectories(
  { services: { config }, ctx }: PageRequest,
  names: Omit<Application, 'password'>,
  upstreams: readonly Upstream[] = config.upstreams,
): Promise<Objections | undefined> {
  try {
    return await objectionsFromDirectories(directoriesOf(upstreams), config, names);
  } catch (error) {
    return { [names.username ? 'username' : 'email']: uncheckedMessage(ctx, error) };
  }
}
