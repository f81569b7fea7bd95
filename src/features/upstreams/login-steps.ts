import { whyAccountIsClosed } from '../../core/admission/rules.ts';
import { observe } from '../../core/audit/trail.ts';
import type { RedirectUpstream } from '../../core/upstreams/connector.ts';
import { userForIdentity } from '../../core/upstreams/identities.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { Refusal } from '../../platform/refusal.ts';
import { text } from '../../platform/text/catalogue.ts';
import {
  goTo,
  type LoginRequest,
  type LoginRouter,
  proceed,
  proofOf,
  restart,
  stepUrl,
} from '../../web/login/steps.ts';
import { NotVouched } from './connectors/fetch.ts';
import { beginRequest, finishRequest, redirectUpstream } from './requests.ts';

/** We saw no password and no second factor. RFC 8176 has no word for that, so this is Entra ID's. */
const FEDERATED = 'fed';

type Handler = (step: LoginRequest, upstream: RedirectUpstream, remember: boolean) => Promise<void>;

const ownerOf = ({ login }: LoginRequest): string => `login ${login.id}`;

function withWayBack(handle: Handler) {
  return async (step: LoginRequest): Promise<void> => {
    const { services, ctx, login } = step;
    if (login.finished) return restart(services, ctx, login.request);
    if (login.asks.name === 'consent') return goTo(step, '');
    try {
      await handle(step, redirectUpstream(services.config, ctx.params.upstream), login.asks.remember);
    } catch (error) {
      const link = { href: stepUrl(step, login.asks.create ? '?existing' : ''), text: text('sign_in.back') };
      services.pages.failWithLink(ctx, error, link);
    }
  };
}

const leave: Handler = (step, upstream) => {
  const back = `/interaction/${step.login.id}/upstream/${upstream.id}/back`;
  return beginRequest(step, upstream, { owner: ownerOf(step), back, maxAge: step.login.maxAge });
};

/** A session's life counts from its `auth_time`, so a very old sign-in at the upstream still leaves it half. */
function sessionStart({ sessions }: Config, upstream: RedirectUpstream, authTime: number): number {
  const life = Math.min(sessions.max, sessions.remember, upstream.sign_in_every ?? Infinity);
  const now = epochSeconds();
  return Math.floor(Math.min(now, Math.max(authTime, now - life / 2)));
}

const comeBack: Handler = async (step, upstream, remember) => {
  const observeFailure = (reason: string, userId?: string): void =>
    observe({ event: 'login.failed', userId, details: { method: upstream.type, upstream: upstream.id, reason } });
  exchangeOf(step.ctx).login = 'attempted';
  const { user, authTime } = await finishRequest(step, upstream, ownerOf(step))
    .then(async (identity) => ({ ...identity, user: await userForIdentity(step.services.db, upstream, identity) }))
    .catch((error: unknown) => {
      if (error instanceof NotVouched || error instanceof Refusal) observeFailure('upstream_refused');
      throw error;
    });
  const closed = whyAccountIsClosed(user);
  if (closed) {
    observeFailure(closed.reason, user.id);
    throw new Failure(403, 'login_failed', closed);
  }
  const upstreamAuthTime = authTime && sessionStart(step.services.config, upstream, authTime);
  await proceed(step, { ...proofOf(user, [FEDERATED], remember, upstream.id), upstreamAuthTime });
};

export function addUpstreamSteps(steps: LoginRouter): void {
  steps.add('/upstream/:upstream', { get: withWayBack(leave) });
  steps.add('/upstream/:upstream/back', { get: withWayBack(comeBack) });
}
