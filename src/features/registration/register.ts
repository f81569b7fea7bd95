import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { appName } from '../../core/clients/clients.ts';
import { findLink, useLink } from '../../core/users/links.ts';
import { hasOwner, isNameTaken } from '../../core/users/names/rules.ts';
import { type Application, type Objections, objectionsTo, register } from '../../core/users/registration.ts';
import { findUserById } from '../../core/users/user.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { urlOf } from '../../platform/http/issuer.ts';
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
import { mailRegistrationLink, requireOpen, vetApplication } from '../../web/mailed-links/confirmation-mail.ts';
import {
  deadLink,
  isOrigin,
  type MailedLink,
  markOrigin,
  type Origin,
  originSchema,
  requestAfterwards,
} from '../../web/mailed-links/mailed-link.ts';
import { emailField, fineLink, form, type Html, showPage } from '../../web/pages/blocks.ts';
import type { PageRequest } from '../../web/services.ts';
import { checkAgainstDirectories, continueButton, focused, passwordField, usernameField } from './views.ts';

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
  showPage(step, 'register', { app: appName(step.login.client) }, create, signInInstead(step));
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

const ROUTE = '/register/confirm';
const pendingSchema = originSchema.extend({ id: z.string(), username: z.string(), hash: z.string() });

async function finish(request: PageRequest, token: string, fields?: URLSearchParams): Promise<Origin | undefined> {
  const { db, config, hasher } = request.services;
  requireOpen(request.services);
  const link = await findLink(db, ['register'], token);
  if (!link) throw deadLink('no such link');
  const { email } = link;
  if (await hasOwner(db, email)) throw deadLink('the address has an account by now');
  const pending = pendingSchema.parse(link.data);
  const sameBrowser = isOrigin(request, pending);
  const username = fields?.get('username')?.trim() ?? pending.username;
  const password = fields?.get('password') ?? '';
  const show = (objections: Objections): undefined => {
    const asked = sameBrowser ? [] : [passwordField(config, 'register_finish.password_hint', objections)];
    if (!sameBrowser || objections.username) asked.unshift(usernameField(username, objections));
    const target = { action: urlOf(config.issuer, ROUTE), hidden: { token }, button: text('action.continue') };
    showPage(request, 'register_finish', { email }, form({ ...target, fields: focused(asked) }));
  };
  if (!fields) return show({});

  const objections = await objectionsTo(db, config, { username, email, password });
  if (objections?.username || (objections && !sameBrowser)) return show(objections);
  const taken = await checkAgainstDirectories(request, { username, email });
  if (taken) return show(taken);
  // A stranger may have asked for this link. With another password comes another id, which their login does not know.
  const isRegistrant = sameBrowser || (await hasher.verify(pending.hash, password));
  const { id, hash } = isRegistrant ? pending : { id: randomUUID(), hash: await hasher.hash(password) };
  try {
    await db.transaction(async (tx) => {
      if (!(await useLink(tx, ['register'], token))) throw deadLink('used meanwhile');
      await register(tx, config, { id, username, email, verified: true, hash });
    });
  } catch (error) {
    if (!isNameTaken(error)) throw error;
    return show({ username: text('name_rule.username_taken') });
  }
  exchangeOf(request.ctx).user = id;
  return pending;
}

export const REGISTRATION_LINK: MailedLink = { route: ROUTE, waiting: '/registered', handle: finish };
