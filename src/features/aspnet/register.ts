import { randomUUID } from 'node:crypto';
import { directoriesOf } from '../../core/upstreams/directory-names.ts';
import { isNameTaken } from '../../core/users/names/rules.ts';
import {
  type Application,
  type Objections,
  objectionsFromDirectories,
  objectionsTo,
  register,
} from '../../core/users/registration.ts';
import { text } from '../../platform/text/catalogue.ts';
import { mailRegistrationLink, requireOpen, vetApplication } from '../../web/mailed-links/registration.ts';
import type { Call } from './caller.ts';
import { InvalidModel, lengthFault, readModel, refuseFaults, required } from './model.ts';

/** Apps look for the words "is already taken". */
function refusal({ username, email }: Application, objections: Objections): InvalidModel {
  const messages = [
    objections.username === text('name_rule.username_taken')
      ? `Name ${username || email} is already taken.`
      : objections.username,
    objections.email === text('name_rule.address_taken') && !username ? `Name ${email} is already taken.` : undefined,
    objections.email === text('name_rule.address_taken') ? `Email '${email}' is already taken.` : objections.email,
    objections.password,
  ];
  return new InvalidModel({ '': messages.filter((message) => message !== undefined) });
}

export async function registerUser({ services, ctx }: Call): Promise<void> {
  const { db, config } = services;
  requireOpen(services);
  const model = await readModel(ctx);
  // The template's first edition has `UserName` in place of `Email`.
  const application = { username: model('UserName').trim(), email: model('Email').trim(), password: model('Password') };
  const { username, email, password } = application;
  refuseFaults({
    'model.Email': username && !config.mail ? undefined : required(email, 'Email'),
    'model.Password': lengthFault(config, password, 'Password'),
    'model.ConfirmPassword':
      model('ConfirmPassword') === password ? undefined : 'The password and confirmation password do not match.',
  });
  const objections =
    (await vetApplication({ services, ctx }, application)) ??
    (await objectionsFromDirectories(directoriesOf(config.upstreams), config, application));
  if (objections) throw refusal(application, objections);

  const pending = { id: randomUUID(), username, hash: await services.hasher.hash(password) };
  // Any site can make a browser post here, so no browser counts as the registrant's: the link asks for the password.
  if (config.mail) return mailRegistrationLink({ services, ctx }, email, { ...pending, browser: '' });
  try {
    await db.transaction((tx) => register(tx, config, { ...pending, email, verified: false }));
  } catch (error) {
    if (!isNameTaken(error)) throw error;
    throw refusal(
      application,
      (await objectionsTo(db, config, application)) ?? { username: text('name_rule.username_taken') },
    );
  }
}
