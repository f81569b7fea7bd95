import { admitProof } from '../../core/admission/admit.ts';
import { amrWithFactor, type PendingStep, type Proof, pendingStep } from '../../core/admission/rules.ts';
import { observe } from '../../core/audit/trail.ts';
import { rememberBrowser } from '../../core/users/throttle/known-browser.ts';
import type { User } from '../../core/users/user.ts';
import { epochSeconds } from '../../platform/clock.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { goTo, type LoginRequest, restart } from './steps.ts';

export function proofOf(user: User, amr: string[], remember: boolean, upstream?: string): Proof {
  return {
    userId: user.id,
    epoch: user.epoch,
    signOuts: user.signOuts,
    provedAt: epochSeconds(),
    amr,
    remember,
    upstream,
  };
}

function pendingStepOf({ services, login }: LoginRequest, user: User, proof: Proof): PendingStep | undefined {
  return pendingStep(services.config, user, proof.amr, login.wantsSecondFactor);
}

/**
 * Every page that learns who the user is ends here. It signs them in, or leads to the page of what is still missing.
 * No session exists before that.
 */
export async function proceed(step: LoginRequest, proof: Proof | undefined): Promise<void> {
  const user = proof && (await admitProof(step.services, proof));
  if (!user || !proof) {
    if (step.login.finished) return restart(step.services, step.ctx, step.login.request);
    await step.login.keep(undefined);
    return goTo(step, '');
  }
  exchangeOf(step.ctx).user = user.id;
  const pending = pendingStepOf(step, user, proof);
  if (!pending) {
    exchangeOf(step.ctx).login = 'succeeded';
    rememberBrowser(step.services, step.ctx, user);
    await step.login.signedIn(proof);
    return observe({ event: 'login.succeeded', userId: user.id, details: { via: 'browser', amr: proof.amr } });
  }
  await step.login.keep(proof);
  goTo(step, `/${pending}`);
}

export interface Proven {
  user: User;
  proof: Proof;
}

/** Guards the page of a pending step, which only a user whose pending step it is may see or submit. */
export function during(pending: PendingStep, handle: (step: LoginRequest, proven: Proven) => Promise<void> | void) {
  return async (step: LoginRequest): Promise<void> => {
    const { proof } = step.login;
    const user = proof && (await admitProof(step.services, proof));
    if (!user || !proof || pendingStepOf(step, user, proof) !== pending) return proceed(step, proof);
    exchangeOf(step.ctx).user = user.id;
    await handle(step, { user, proof });
  };
}

export function withSecondFactor(proof: Proof, method: string): Proof {
  return { ...proof, amr: amrWithFactor(proof.amr, method) };
}
