import { whyAccountIsClosed } from '../../core/admission/rules.ts';
import { observe } from '../../core/audit/trail.ts';
import { UPSTREAM_USER } from '../../core/users/causes.ts';
import { tellOfFactor } from '../../core/users/factors/factors.ts';
import { addPasskey, PasskeyRefusal, usePasskey } from '../../core/users/factors/passkeys.ts';
import { throttledMessage } from '../../core/users/throttle/throttled.ts';
import type { User } from '../../core/users/user.ts';
import { exchangeOf, networkOf, noteRefusal } from '../../platform/http/exchange.ts';
import { showSignIn } from '../../web/login/sign-in.ts';
import {
  during,
  goTo,
  type LoginRequest,
  type LoginRouter,
  type Proven,
  proceed,
  proofOf,
  withSecondFactor,
} from '../../web/login/steps.ts';
import type { PageRequest } from '../../web/services.ts';
import { showChallenge, showEnrolment, showRecoveryCodes } from './second-factor.ts';

type Outcome<T> = { passed: T } | { error: string };

/** Runs the check of a browser's answer. A refusal becomes the words to show beside the passkey button. */
export async function tryPasskey<T>({ services, ctx }: PageRequest, check: () => Promise<T>): Promise<Outcome<T>> {
  try {
    await services.throttle.spend('passkey', networkOf(exchangeOf(ctx).ip));
    return { passed: await check() };
  } catch (error) {
    if (!(error instanceof PasskeyRefusal)) return { error: throttledMessage(ctx, error) };
    noteRefusal(ctx, error.cause, 'passkey_refused');
    return { error: error.message };
  }
}

/** The library's reasons can quote the browser's answer, so the event's reason ends where a quote begins. */
function tryToSignIn(step: LoginRequest, proven?: User): Promise<Outcome<{ user: User; method: string }>> {
  return tryPasskey(step, () =>
    usePasskey(step.services, step.login.id, proven, step.fields).catch((error: unknown) => {
      if (error instanceof PasskeyRefusal) observeFailure(proven, error.cause.reason.replace(/".*/s, '').trim());
      throw error;
    }),
  );
}

function observeFailure(user: User | undefined, reason: string): void {
  observe({ event: 'login.failed', userId: user?.id, details: { method: 'passkey', reason } });
}

async function signInAlone(step: LoginRequest): Promise<void> {
  const { ctx, login, fields } = step;
  const { asks } = login;
  if (asks.name === 'consent') return goTo(step, '');
  const remember = fields.has('remember');
  const refuse = (optionError: string): void => showSignIn(step, { username: asks.hint, remember, optionError });
  exchangeOf(ctx).login = 'attempted';
  const outcome = await tryToSignIn(step);
  if ('error' in outcome) return refuse(outcome.error);
  const { user, method } = outcome.passed;
  // Only a user's upstream knows whether they are still welcome, and in which groups.
  const cause = whyAccountIsClosed(user) ?? (user.upstream === null ? undefined : UPSTREAM_USER());
  if (cause) {
    noteRefusal(ctx, cause, 'login_failed');
    observeFailure(user, cause.reason);
    return refuse(cause.message);
  }
  // The key is one factor, and the PIN or fingerprint that unlocked it is the other.
  await proceed(step, proofOf(user, [method, 'mfa'], remember));
}

async function confirm(step: LoginRequest, proven: Proven): Promise<void> {
  exchangeOf(step.ctx).login = 'attempted';
  const outcome = await tryToSignIn(step, proven.user);
  if ('error' in outcome) return showChallenge(step, proven, undefined, outcome.error);
  await proceed(step, withSecondFactor(proven.proof, outcome.passed.method));
}

async function enrol(step: LoginRequest, proven: Proven): Promise<void> {
  const outcome = await tryPasskey(step, () => addPasskey(step.services, step.login.id, proven.user, step.fields));
  if ('error' in outcome) return showEnrolment(step, proven, undefined, outcome.error);
  await tellOfFactor(step.services, proven.user, 'passkey_added');
  await showRecoveryCodes(step, proven, outcome.passed.method, outcome.passed.codes);
}

export function addPasskeySteps(steps: LoginRouter): void {
  // A refusal is shown at these addresses, and a phone may load its tab again.
  steps.add('/passkey', { get: (step) => goTo(step, ''), post: signInAlone });
  steps.add('/factor/passkey', { get: (step) => goTo(step, '/factor'), post: during('factor', confirm) });
  steps.add('/enrol/passkey', { get: (step) => goTo(step, '/enrol'), post: during('enrol', enrol) });
}
