import { admitProof } from '../../core/admission/admit.ts';
import { amrWithFactor, type Errand, nextErrand, type Proof } from '../../core/admission/rules.ts';
import { observe } from '../../core/audit/trail.ts';
import { rememberBrowser } from '../../core/users/throttle/known-browser.ts';
import type { User } from '../../core/users/user.ts';
import { epochSeconds } from '../../platform/clock.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { goTo, restart, type Step } from './steps.ts';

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

function errandOf({ parts, login }: Step, user: User, proof: Proof): Errand | undefined {
  return nextErrand(parts.config, user, proof.amr, login.wantsSecondFactor);
}

/**
 * Every page that learns who the user is ends here. It signs them in, or leads to the page of what is still missing.
 * No session exists before that.
 */
export async function proceed(step: Step, proof: Proof | undefined): Promise<void> {
  const user = proof && (await admitProof(step.parts, proof));
  if (!user || !proof) {
    if (step.login.finished) return restart(step.parts, step.ctx, step.login.request);
    await step.login.keep(undefined);
    return goTo(step, '');
  }
  exchangeOf(step.ctx).user = user.id;
  const errand = errandOf(step, user, proof);
  if (!errand) {
    exchangeOf(step.ctx).login = 'succeeded';
    rememberBrowser(step.parts, step.ctx, user);
    await step.login.signedIn(proof);
    return observe({ event: 'login.succeeded', userId: user.id, details: { via: 'browser', amr: proof.amr } });
  }
  await step.login.keep(proof);
  goTo(step, `/${errand}`);
}

export interface Proven {
  user: User;
  proof: Proof;
}

/** Guards the page of an errand, which only a user whose next errand it is may see or submit. */
export function during(errand: Errand, handle: (step: Step, proven: Proven) => Promise<void> | void) {
  return async (step: Step): Promise<void> => {
    const { proof } = step.login;
    const user = proof && (await admitProof(step.parts, proof));
    if (!user || !proof || errandOf(step, user, proof) !== errand) return proceed(step, proof);
    exchangeOf(step.ctx).user = user.id;
    await handle(step, { user, proof });
  };
}

export function withSecondFactor(proof: Proof, method: string): Proof {
  return { ...proof, amr: amrWithFactor(proof.amr, method) };
}
