import { appName } from '../../core/clients/clients.ts';
import { changeUser } from '../../core/users/changes.ts';
import { requireUserById } from '../../core/users/details.ts';
import { findLink, useLink } from '../../core/users/links.ts';
import { isAddressOf, isNameTaken } from '../../core/users/names/rules.ts';
import { setAddress } from '../../core/users/names/writes.ts';
import { isOwnPassword } from '../../core/users/own-password.ts';
import { objectionToAddress } from '../../core/users/registration.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { composeMail } from '../../platform/mail/compose.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import { text } from '../../platform/text/catalogue.ts';
import { during, formTo, type LoginRequest, type LoginRouter, type Proven, stepUrl } from '../../web/login/steps.ts';
import { askToConfirm } from '../../web/mailed-links/confirmation-mail.ts';
import { deadLink, isOrigin, type MailedLink, type Origin, originSchema } from '../../web/mailed-links/mailed-link.ts';
import { currentPasswordField, emailField, fineLink, form, showPage } from '../../web/pages/blocks.ts';
import { noteUsersWish } from '../../web/pages/languages.ts';
import type { PageRequest, WebServices } from '../../web/services.ts';
import { continueButton } from './views.ts';

/** Within this time, only the button sends another mail. */
const QUIET_SECONDS = 15 * 60;

const sentKey = ({ user }: Proven): string => `verify-sent:${user.id}:${user.epoch}`;

function askForAddress(step: LoginRequest, email: string, error?: string): void {
  const fields = [emailField({ value: email, error, autofocus: true })];
  const ask = form({ ...formTo(step, '/verify'), fields, button: text('action.send_link') });
  showPage(step, 'verify_ask', { app: appName(step.login.client) }, ask);
}

function showWaiting(step: LoginRequest, email: string): void {
  const again = form({ ...formTo(step, '/verify', { email }), button: text('verify_waiting.again'), look: 'quiet' });
  const other = fineLink({ href: stepUrl(step, '/verify?other'), text: text('verify_waiting.other') });
  showPage(step, 'verify_waiting', { email }, continueButton(step, '/verify'), again, other);
}

async function send(step: LoginRequest, proven: Proven, email: string): Promise<void> {
  await askToConfirm(step, proven.user, email);

  await step.services.shortLived.set(sentKey(proven), Buffer.from(email), QUIET_SECONDS);
  showWaiting(step, email);
}

async function begin(step: LoginRequest, proven: Proven): Promise<void> {
  const { query } = step.ctx;
  if ('other' in query) return askForAddress(step, '');
  const sentTo = await step.services.shortLived.get(sentKey(proven));
  if (sentTo) return showWaiting(step, sentTo.toString());
  return proven.user.email ? send(step, proven, proven.user.email) : askForAddress(step, '');
}

async function submit(step: LoginRequest, proven: Proven): Promise<void> {
  const email = step.fields.get('email')?.trim() ?? '';
  const objection = await objectionToAddress(step.services.db, step.services.config, email, proven.user);
  return objection ? askForAddress(step, email, objection) : send(step, proven, email);
}

export function addVerificationStep(steps: LoginRouter): void {
  steps.add('/verify', { get: during('verify', begin), post: during('verify', submit) });
}

const ROUTE = '/verify';

function adopt({ db, sealer, config }: WebServices, token: string, id: string, email: string): Promise<void> {
  const adopting = changeUser(db, id, async (tx) => {
    const user = await requireUserById(tx, id);
    if (!(await useLink(tx, ['verify'], token))) throw deadLink('used meanwhile');
    await setAddress(tx, config, 'owner', user, email);
    if (!user.email || isAddressOf(user, email)) return;
    const values = { verified: user.emailVerified, email };
    await queueMail(tx, sealer, composeMail(config, { to: user.email, user }, 'mail.address_changed', values));
  });
  return adopting.catch((error: unknown) => {
    throw isNameTaken(error) ? deadLink('the address has another account by now') : error;
  });
}

async function confirm(request: PageRequest, token: string, fields?: URLSearchParams): Promise<Origin | undefined> {
  const { services, ctx } = request;
  const link = await findLink(services.db, ['verify'], token);
  if (!link?.userId) throw deadLink('no such link');
  const origin = originSchema.parse(link.data);
  const user = await requireUserById(services.db, link.userId);
  noteUsersWish(user);
  // Elsewhere, the reader of the mail may only be following a link that a stranger asked for.
  const needsPassword = !isOrigin(request, origin);
  const show = (error?: string): undefined => {
    const hint = text('verify_link.password_hint');
    const asked = needsPassword ? [currentPasswordField({ autofocus: true, hint, error })] : [];
    const target = { action: urlOf(services.config.issuer, ROUTE), hidden: { token }, button: text('action.continue') };
    showPage(request, 'verify_link', { email: link.email }, form({ ...target, account: link.email, fields: asked }));
  };
  if (!fields) return show();

  try {
    const passed = !needsPassword || (await isOwnPassword(services, ctx, user, fields.get('password') ?? ''));
    if (!passed) return show(text('verify_link.wrong_password'));
  } catch (error) {
    return show(throttledMessage(ctx, error));
  }
  exchangeOf(ctx).user = user.id;
  await adopt(services, token, user.id, link.email);
  return origin;
}

export const VERIFICATION_LINK: MailedLink = { route: ROUTE, waiting: '/verify', handle: confirm };
