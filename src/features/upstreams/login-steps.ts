import { whyAccountIsClosed } from '../../core/admission/rules.ts';
import { observe } from '../../core/audit/trail.ts';
import { type RequestUpstream, readsRequests, type Upstream } from '../../core/upstreams/connector.ts';
import { userForIdentity } from '../../core/upstreams/identities.ts';
import { isUsername } from '../../core/users/names/syntax.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure, failureFrom } from '../../platform/http/failure.ts';
import { Refusal } from '../../platform/refusal.ts';
import { text } from '../../platform/text/catalogue.ts';
import { showSignIn } from '../../web/login/sign-in.ts';
import {
  goTo,
  type LoginRequest,
  type LoginRouter,
  proceed,
  proofOf,
  restart,
  stepUrl,
} from '../../web/login/steps.ts';
import { beginDetour, detourUpstream, finishDetour } from './detour.ts';
import { readRequest, type Vouched } from './presented.ts';
import { beginRequest, finishRequest, redirectUpstream } from './requests.ts';

/** We saw no password and no second factor. RFC 8176 has no word for that, so this is Entra ID's. */
const FEDERATED = 'fed';

/** What the sign-in form would start with. */
interface Asked {
  hint: string;
  remember: boolean;
}

type Handler = (step: LoginRequest, asked: Asked) => Promise<void>;

const ownerOf = ({ login }: LoginRequest): string => `login ${login.id}`;

function withWayBack(handle: Handler) {
  return async (step: LoginRequest): Promise<void> => {
    const { services, ctx, login } = step;
    if (login.finished) return restart(services, ctx, login.request);
    if (login.asks.name === 'consent') return goTo(step, '');
    try {
      await handle(step, login.asks);
    } catch (error) {
      const link = { href: stepUrl(step, login.asks.create ? '?existing' : ''), text: text('sign_in.back') };
      services.pages.failWithLink(ctx, error, link);
    }
  };
}

const begin: Handler = async (step, asked) => {
  const { config } = step.services;
  const id = step.ctx.params.upstream;
  const back = `/interaction/${step.login.id}/upstream/${id}/back`;
  const elsewhere = detourUpstream(config, id);
  if (elsewhere) return beginDetour(step, elsewhere, { owner: ownerOf(step), back });
  const here = config.upstreams.filter(readsRequests).find((one) => one.id === id);
  const loginHint = [step.ctx.query.login_hint].flat().find(isUsername);
  if (here) return tryRequest(step, here, { ...asked, hint: loginHint ?? asked.hint });
  return beginRequest(step, redirectUpstream(config, id), {
    owner: ownerOf(step),
    back,
    maxAge: step.login.maxAge,
    loginHint,
  });
};

const comeBack: Handler = async (step, { remember }) => {
  const elsewhere = detourUpstream(step.services.config, step.ctx.params.upstream);
  if (elsewhere) {
    await signIn(step, elsewhere, remember, () => finishDetour(step, elsewhere, ownerOf(step)));
    return;
  }
  const upstream = redirectUpstream(step.services.config, step.ctx.params.upstream);
  await signIn(step, upstream, remember, async () => ({
    home: upstream,
    identity: await finishRequest(step, upstream, ownerOf(step)),
  }));
};

/** The form is sent in place, and not by a redirect: it may be the body of a challenge, and it cannot loop. */
async function tryRequest(step: LoginRequest, upstream: RequestUpstream, { hint, remember }: Asked): Promise<void> {
  const { ctx } = step;
  // Someone who pressed no button is not stopped by an error page, nor told that there was nothing to try.
  const automatic = 'automatic' in ctx.query;
  let notice = automatic ? undefined : text('sign_in.nothing_presented', { name: upstream.name });
  try {
    if (await signIn(step, upstream, remember, () => readRequest(step, upstream))) return;
  } catch (error) {
    if (!automatic) throw error;
    const failure = failureFrom(error, ctx);
    ctx.status = failure.status;
    notice = failure.message;
  }
  showSignIn(step, { username: hint, remember, notice });
}

/** A session's life counts from its `auth_time`, so a very old sign-in at the upstream still leaves it half. */
function sessionStart({ sessions }: Config, upstream: Upstream, authTime: number): number {
  const life = Math.min(sessions.max, sessions.remember, upstream.sign_in_every ?? Infinity);
  const now = epochSeconds();
  return Math.floor(Math.min(now, Math.max(authTime, now - life / 2)));
}

/** The upstream or its answer said no. An outage or an expired state says nothing about the user. */
function isRefusal(error: unknown): boolean {
  return error instanceof Refusal || (error instanceof Failure && error.code === 'login_failed');
}

/** The one way from any upstream's answer to a session. False if `ask` found nobody. */
async function signIn(
  step: LoginRequest,
  upstream: Upstream,
  remember: boolean,
  ask: () => Promise<Vouched | undefined>,
): Promise<boolean> {
  const { db, config } = step.services;
  const observeFailure = (reason: string, userId?: string): void =>
    observe({ event: 'login.failed', userId, details: { method: upstream.type, upstream: upstream.id, reason } });
  const found = await ask()
    .then(async (it) => it && { ...it, user: await userForIdentity(db, it.home, it.identity) })
    .catch((error: unknown) => {
      exchangeOf(step.ctx).login = 'attempted';
      if (isRefusal(error)) observeFailure('upstream_refused');
      throw error;
    });
  if (!found) return false;
  exchangeOf(step.ctx).login = 'attempted';
  const { user, home, identity } = found;
  const closed = whyAccountIsClosed(user);
  if (closed) {
    observeFailure(closed.reason, user.id);
    throw new Failure(403, 'login_failed', closed);
  }
  const upstreamAuthTime = identity.authTime && sessionStart(config, home, identity.authTime);
  await proceed(step, { ...proofOf(user, [FEDERATED], remember, home.id), upstreamAuthTime });
  return true;
}

export function addUpstreamSteps(steps: LoginRouter): void {
  steps.add('/upstream/:upstream', { get: withWayBack(begin) });
  steps.add('/upstream/:upstream/back', { get: withWayBack(comeBack) });
}
