import { objectionToAddress } from '../../core/users/registration.ts';
import { text } from '../../platform/text/catalogue.ts';
import { during, formTo, type LoginRequest, type LoginRouter, type Proven, stepUrl } from '../../web/login/steps.ts';
import { askToConfirm } from '../../web/mailed-links/confirmation-mail.ts';
import { emailField, fineLink, form, showPage } from '../../web/pages/blocks.ts';
import { continueButton } from './views.ts';

/** Within this time, only the button sends another mail. */
const QUIET_SECONDS = 15 * 60;

const sentKey = ({ user }: Proven): string => `verify-sent:${user.id}:${user.epoch}`;

function askForAddress(step: LoginRequest, email: string, error?: string): void {
  const fields = [emailField({ value: email, error, autofocus: true })];
  const ask = form({ ...formTo(step, '/verify'), fields, button: text('action.send_link') });
  showPage(step, 'verify_ask', { app: step.login.client.client_name }, ask);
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
