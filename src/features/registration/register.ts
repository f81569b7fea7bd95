import { randomUUID } from 'node:crypto';
import { isNameTaken } from '../../core/users/names/rules.ts';
import {
  type Application,
  type Objections,
  objectionsTo,
  register,
  USERNAME_TAKEN,
} from '../../core/users/registration.ts';
import { findUserById } from '../../core/users/user.ts';
import { proceed, proofOf } from '../../web/login/progress.ts';
import { formTo, goTo, type LoginRequest, type LoginRouter, restart, stepUrl } from '../../web/login/steps.ts';
import { continueForm } from '../../web/mailed-links/mailed-link.ts';
import { markOrigin } from '../../web/mailed-links/origin.ts';
import { mailRegistrationLink, requireOpen, vetApplication } from '../../web/mailed-links/registration.ts';
import { requestAfterwards } from '../../web/mailed-links/way-back.ts';
import { checkAgainstDirectories } from './directory-check.ts';
import { registerPage } from './register-views.ts';
import { waitingPage } from './verify-views.ts';

function showForm(
  step: LoginRequest,
  { username, email }: Omit<Application, 'password'>,
  objections: Objections = {},
): void {
  const { config, pages } = step.services;
  const view = {
    username,
    email,
    objections,
    minLength: config.passwords.min_length,
    app: step.login.client.client_name,
    hasMail: config.mail !== undefined,
    signIn: { href: stepUrl(step, '?existing'), text: 'Sign in instead' },
  };
  pages.show(step.ctx, registerPage(formTo(step, '/register'), view));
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
    showForm(step, application, (await objectionsTo(db, config, application)) ?? { username: USERNAME_TAKEN });
  }
}

async function wait(step: LoginRequest): Promise<void> {
  const { services, ctx, login } = step;
  if (login.finished) return restart(services, ctx, requestAfterwards(step));
  if (!login.proof || (await findUserById(services.db, login.proof.userId))) return proceed(step, login.proof);
  const view = {
    text: 'We have sent a mail to the address that you entered. Open the link in it to finish creating your account.',
    again: 'again' in ctx.query,
    link: { href: stepUrl(step, '?existing'), text: 'Sign in instead' },
  };
  services.pages.show(ctx, waitingPage(continueForm(step, '/registered'), view));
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
