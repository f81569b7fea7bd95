import { objectionToAddress } from '../../core/users/registration.ts';
import { during, type Proven } from '../../web/login/progress.ts';
import { formTo, type LoginRequest, type LoginRouter, stepUrl } from '../../web/login/steps.ts';
import { askToConfirm } from '../../web/mailed-links/confirmation-mail.ts';
import { continueForm } from '../../web/mailed-links/mailed-link.ts';
import { form } from '../../web/pages/forms.ts';
import { emailField, formPage, waitingPage } from './verify-views.ts';

/** Within this time, only the button sends another mail. */
const QUIET_SECONDS = 15 * 60;

const sentKey = ({ user }: Proven): string => `verify-sent:${user.id}:${user.epoch}`;

function askForAddress(step: LoginRequest, email: string, error?: string): void {
  const fields = [{ ...emailField(email, error), autofocus: true }];
  const view = {
    text: `${step.login.client.client_name} needs a confirmed address. We will send a link to it.`,
    forms: [form({ ...formTo(step, '/verify'), fields, button: 'Send the link' })],
  };
  step.services.pages.show(step.ctx, formPage('Enter your e-mail address', view));
}

function showWaiting(step: LoginRequest, email: string): void {
  const view = {
    text: `We have sent a mail to ${email}. Open the link in it to confirm your address.`,
    again: 'again' in step.ctx.query,
    more: [form({ ...formTo(step, '/verify', { email }), button: 'Send it again', look: 'quiet' })],
    link: { href: stepUrl(step, '/verify?other'), text: 'Use another address' },
  };
  step.services.pages.show(step.ctx, waitingPage(continueForm(step, '/verify'), view));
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
