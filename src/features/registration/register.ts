import { randomUUID } from 'node:crypto';
import type { Services } from '../../core/services.ts';
import { createLink } from '../../core/users/links.ts';
import { hasOwner } from '../../core/users/names/holders.ts';
import { isNameTaken } from '../../core/users/names/rules.ts';
import {
  type Application,
  type Objections,
  objectionsTo,
  register,
  USERNAME_TAKEN,
} from '../../core/users/registration.ts';
import { findUserById, findUserByName } from '../../core/users/user.ts';
import { networkOf } from '../../platform/http/caller.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import { proceed, proofOf } from '../../web/login/progress.ts';
import { formTo, goTo, type LoginRequest, type LoginRouter, restart, stepUrl } from '../../web/login/steps.ts';
import { alreadyYours, LINK_TERMS } from '../../web/mailed-links/confirmation-mail.ts';
import { continueForm } from '../../web/mailed-links/mailed-link.ts';
import { LINK_SECONDS, markOrigin, type Origin, type PageRequest } from '../../web/mailed-links/origin.ts';
import { requestAfterwards } from '../../web/mailed-links/way-back.ts';
import { checkAgainstDirectories } from './directory-check.ts';
import { registerPage } from './register-views.ts';
import { waitingPage } from './verify-views.ts';

const UNVERIFIED_HOLDER =
  'An account already has this address, unconfirmed, and loses it if you go on. ' +
  'If that account is yours, reset its password from the sign-in page instead.\n\n';

export function requireOpen({ config }: Services): void {
  if (config.accounts.registration === 'open') return;
  throw new Failure(403, 'access_denied', 'Registration is closed. Ask your administrator for an account.');
}

/** Counts a sound registration against its network. Only then may the directories be troubled with it. */
export async function vetApplication(
  { services, ctx }: PageRequest,
  application: Application,
): Promise<Objections | undefined> {
  const { db, config, throttle } = services;
  const objections = await objectionsTo(db, config, application);
  if (objections) return objections;
  await throttle.spend('registration', networkOf(exchangeOf(ctx).ip));
  return undefined;
}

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

/** No account exists and no name is held until the link is used, so nothing can tell a known address from a new one. */
export async function mailRegistrationLink(
  request: PageRequest,
  email: string,
  data: Origin & { id: string; username: string; hash: string },
): Promise<void> {
  const { db, sealer, config, throttle } = request.services;
  // Silent, since it would tell what others have asked for. Any of the links already sent serves the owner.
  if (await throttle.trySpend('mail', email)) {
    await db.transaction(async (tx) => {
      const [owner, holder] = [await hasOwner(tx, email), await findUserByName(tx, email)];
      // For an owner too, who is not sent it: both cases take the same time.
      const token = await createLink(tx, { purpose: 'register', email, data, seconds: LINK_SECONDS });
      const url = urlOf(config.issuer, `/register/confirm?token=${token}`);
      const { name } = config.branding;
      const confirm = {
        to: email,
        subject: `Confirm your e-mail address for ${name}`,
        text: `To finish creating your account at ${name}, open:\n\n${url}\n\n${holder ? UNVERIFIED_HOLDER : ''}${LINK_TERMS}\n`,
      };
      await queueMail(tx, sealer, owner ? alreadyYours(request, email) : confirm);
    });
  }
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
