import { setTimeout as sleep } from 'node:timers/promises';
import { BY_MAILED_CODE } from '../../core/admission/rules.ts';
import { observe } from '../../core/audit/trail.ts';
import { isSearchable } from '../../core/users/names/syntax.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import { findUserByName, type User } from '../../core/users/user.ts';
import { exchangeOf, networkOf, noteRefusal } from '../../platform/http/exchange.ts';
import { text } from '../../platform/text/catalogue.ts';
import type { Sections, Web } from '../../web/feature.ts';
import { formTo, goTo, type LoginRequest, proceed, proofOf, stepUrl } from '../../web/login/steps.ts';
import { fineLink, form, type Html, quietLink, showPage, signInNameField } from '../../web/pages/blocks.ts';
import { type Asked, findAsked, forgetAsked, keepAsked } from './asked.ts';
import { WRONG_MAILED_CODE } from './causes.ts';
import { CODE_MINUTES, mailCode, useCode } from './code.ts';

const ASK = '/code';
const ENTER = '/code/enter';
const AGAIN = '/code/again';
/** Far longer than queueing a mail or checking a code takes, so that the time of an answer shows no account. */
const ANSWER_AFTER_MS = 250;

function wayBack(step: LoginRequest): Html {
  return fineLink({ href: stepUrl(step, ''), text: text('forgot.back') });
}

function showAsk(step: LoginRequest, { name, remember }: Asked, error?: string): void {
  const fields = [signInNameField({ autofocus: true, value: name, error })];
  const checkbox = { name: 'remember', label: text('sign_in.remember'), checked: remember };
  const ask = form({ ...formTo(step, ASK), fields, checkbox, button: text('mail_code_ask.button') });
  showPage(step, 'mail_code_ask', {}, ask, wayBack(step));
}

function showEnter(step: LoginRequest, error?: string): void {
  const label = text('mail_code.label');
  const fields = [{ name: 'code', label, autocomplete: 'one-time-code', inputmode: 'numeric', autofocus: true, error }];
  const enter = form({ ...formTo(step, ENTER), fields, button: text('action.sign_in') });
  const again = form({ ...formTo(step, AGAIN), button: text('mail_code.again'), look: 'quiet' });
  showPage(step, 'mail_code', { minutes: CODE_MINUTES }, enter, again, wayBack(step));
}

async function mailAndKeep(step: LoginRequest, { name, remember }: Asked): Promise<void> {
  const { services, ctx, login } = step;
  const [user, earlier] = await Promise.all([findUserByName(services.db, name), findAsked(step)]);
  const { ticket, cause } = await mailCode(services, user, login.client);
  exchangeOf(ctx).user = user?.id;
  // The page says nothing of it, so this is how the help desk learns why no mail came.
  if (cause) {
    noteRefusal(ctx, cause, 'login_failed');
    if (user)
      observe({ event: 'login.failed', userId: user.id, details: { method: 'mailed_code', reason: cause.code } });
  }
  // A new code takes the place of the last one, which stays good if no more may be mailed.
  const last = earlier?.ticket?.userId === user?.id ? earlier?.ticket : undefined;
  await keepAsked(step, { name: isSearchable(name) ? name : '', remember, ticket: ticket ?? last });
}

/** A name at an upstream's domain is not led there, since that would show which of them a local user holds. */
async function ask(step: LoginRequest, asked: Asked): Promise<void> {
  const { services, ctx } = step;
  if (asked.name === '') return showAsk(step, asked, text('forgot.empty'));
  try {
    await services.throttle.spend('mail-from', networkOf(exchangeOf(ctx).ip));
  } catch (error) {
    const message = throttledMessage(ctx, error);
    exchangeOf(ctx).user = (await findUserByName(services.db, asked.name))?.id;
    return showAsk(step, asked, message);
  }
  await Promise.all([sleep(ANSWER_AFTER_MS), mailAndKeep(step, asked)]);
  goTo(step, ENTER);
}

async function submitCode(step: LoginRequest): Promise<void> {
  const { services, ctx, login, fields } = step;
  const asked = await findAsked(step);
  // The first half of a double click has left its proof. With none, this leads back to the sign-in page.
  if (!asked) return proceed(step, login.proof);
  const { name, remember, ticket } = asked;
  const userId = ticket?.userId;
  Object.assign(exchangeOf(ctx), { login: 'attempted', user: userId });
  const inDueTime = sleep(ANSWER_AFTER_MS);
  let user: User | undefined;
  try {
    const check = async () => ticket && useCode(services, ticket, fields.get('code') ?? '');
    user = await services.throttle.guessMailedCode(ctx, name, userId, check);
  } catch (error) {
    return showEnter(step, throttledMessage(ctx, error));
  }
  if (user) {
    await proceed(step, proofOf(user, [BY_MAILED_CODE], remember));
    return forgetAsked(step);
  }
  noteRefusal(ctx, WRONG_MAILED_CODE(), 'login_failed');
  observe({ event: 'login.failed', userId, details: { method: 'mailed_code', reason: WRONG_MAILED_CODE.code } });
  await inDueTime;
  showEnter(step, text('mail_code.wrong'));
}

export function routes({ steps, services }: Web): void {
  if (!services.config.accounts.email_sign_in) return;
  steps.add(ASK, {
    get: (step) => {
      const { asks } = step.login;
      return asks.name === 'consent' ? goTo(step, '') : showAsk(step, { name: asks.hint, remember: asks.remember });
    },
    post: (step) =>
      ask(step, { name: (step.fields.get('username') ?? '').trim(), remember: step.fields.has('remember') }),
  });
  steps.add(ENTER, {
    get: async (step) => ((await findAsked(step)) ? showEnter(step) : goTo(step, ASK)),
    post: submitCode,
  });
  steps.add(AGAIN, {
    post: async (step) => {
      const asked = await findAsked(step);
      return asked ? ask(step, asked) : goTo(step, ASK);
    },
  });
}

export const sections: Sections = {
  signIn: (step) =>
    step.services.config.accounts.email_sign_in
      ? [quietLink({ href: stepUrl(step, ASK), text: text('sign_in.by_mail') })]
      : [],
};
