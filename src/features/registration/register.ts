import { randomUUID } from 'node:crypto';
import { isNameTaken } from '../../core/users/names/rules.ts';
import { type Application, type Objections, objectionsTo, register } from '../../core/users/registration.ts';
import { findUserById } from '../../core/users/user.ts';
import { text } from '../../platform/text/catalogue.ts';
import {
  formTo,
  goTo,
  type LoginRequest,
  type LoginRouter,
  proceed,
  proofOf,
  restart,
  stepUrl,
} from '../../web/login/steps.ts';
import { markOrigin } from '../../web/mailed-links/origin.ts';
import { mailRegistrationLink, requireOpen, vetApplication } from '../../web/mailed-links/registration.ts';
import { requestAfterwards } from '../../web/mailed-links/way-back.ts';
import { emailField, fineLink, form, type Html, showPage } from '../../web/pages/blocks.ts';
import { checkAgainstDirectories } from './directory-check.ts';
import { continueButton, focused, passwordField, usernameField } from './views.ts';

function signInInstead(step: LoginRequest): Html {
  return fineLink({ href: stepUrl(step, '?existing'), text: text('register.sign_in_instead') });
}

function showForm(
  step: LoginRequest,
  { username, email }: Omit<Application, 'password'>,
  objections: Objections = {},
): void {
  const { config } = step.services;
  const fields = focused([
    emailField({ value: email, error: objections.email, optional: !config.mail }),
    usernameField(username, objections),
    passwordField(config, 'register.password_hint', objections),
  ]);
  const create = form({ ...formTo(step, '/register'), fields, button: text('register.button') });
  showPage(step, 'register', { app: step.login.client.client_name }, create, signInInstead(step));
}

async function mailLink(step: LoginRequest, { username, email }: Application, hash: string): Promise<void> {
  const data = { id: randomUUID(), username, hash, ...markOrigin(step) };
  await mailRegistrationLink(step, email, data);
  // It counts once a user has this id, and one gets it only together with the password that was typed here.
  await step.login.keep({ userId: data.id, epoch: 0, amr: ['pwd'], remember: false });
  goTo(step, '/registered');
}

async function submit(step: LoginRequest): Promise<void> {
  const { services, ctx, fields, login } = step;
  const { db, config } = services;
  requireOpen(services);
  if (login.finished) return restart(services, ctx, requestAfterwards(step));
  if (login.asks.name === 'consent') return goTo(step, '');
  const application = {
    username: fields.get('username')?.trim() ?? '',
    email: fields.get('email')?.trim() ?? '',
    password: fields.get('password') ?? '',
  };
  const objections = (await vetApplication(step, application)) ?? (await checkAgainstDirectories(step, application));
  if (objections) return showForm(step, application, objections);
  const hash = await services.hasher.hash(application.password);
  if (config.mail) return mailLink(step, application, hash);
  try {
    const registrant = { ...application, id: randomUUID(), verified: false, hash };
    const user = await db.transaction((tx) => register(tx, config, registrant));
    await proceed(step, proofOf(user, ['pwd'], false));
  } catch (error) {
    if (!isNameTaken(error)) throw error;
    showForm(
      step,
      application,
      (await objectionsTo(db, config, application)) ?? { username: text('name_rule.username_taken') },
    );
  }
}

async function wait(step: LoginRequest): Promise<void> {
  const { services, ctx, login } = step;
  if (login.finished) return restart(services, ctx, requestAfterwards(step));
  if (!login.proof || (await findUserById(services.db, login.proof.userId))) return proceed(step, login.proof);
  showPage(step, 'register_waiting', {}, continueButton(step, '/registered'), signInInstead(step));
}

export function addRegistrationSteps(steps: LoginRouter): void {
  steps.add('/register', {
    get: (step) => {
      requireOpen(step.services);
      const { asks } = step.login;
      if (asks.name === 'consent') return goTo(step, '');
      showForm(step, asks.hint.includes('@') ? { username: '', email: asks.hint } : { username: asks.hint, email: '' });
    },
    post: submit,
  });
  steps.add('/registered', { get: wait });
}
