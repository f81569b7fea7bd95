import { Unavailable } from '../../platform/refusal.ts';
import { text } from '../../platform/text/catalogue.ts';
import { WRONG_PASSWORD } from '../users/causes.ts';
import { isStorable, isUsername } from '../users/names/syntax.ts';
import { isTooLong } from '../users/passwords.ts';
import type { PasswordRefusal } from '../users/sign-in.ts';
import type { WithoutHoldingSlot } from '../users/throttle/allowances.ts';
import { noAnswerAdvice } from './causes.ts';
import type { Identity, PasswordUpstream, Upstream } from './connector.ts';
import { isSubject } from './identities.ts';

const TIMEOUT_MS = 5000;
const MAX_IN_FLIGHT = 64;
const WRONG: PasswordRefusal = { refused: WRONG_PASSWORD() };

/** The message is for the operator, and `advice` for whoever was signing in. */
export class UpstreamUnavailable extends Unavailable {
  readonly advice: string;
  readonly fault: string;

  constructor({ id, name }: Upstream, cause: string) {
    super(`upstream ${id}: ${cause}`);
    this.fault = cause;
    this.fix = noAnswerAdvice(id);
    this.advice = text('upstream.unreachable', { name });
  }
}

/** By config entry, so servers in one process share nothing. */
const inFlight = new WeakMap<Upstream, number>();

/** Undefined is a "no", whatever its cause. */
export async function identityByPassword(
  upstream: PasswordUpstream,
  name: string,
  password: string,
  withoutHoldingSlot: WithoutHoldingSlot,
): Promise<Identity | undefined> {
  const answer = await answerToPassword(upstream, name, password, withoutHoldingSlot);
  return 'refused' in answer ? undefined : answer;
}

/** Anything short of a clear answer throws `UpstreamUnavailable`. Not throttled. */
export async function answerToPassword(
  upstream: PasswordUpstream,
  name: string,
  password: string,
  withoutHoldingSlot: WithoutHoldingSlot,
): Promise<Identity | PasswordRefusal> {
  const username = name.trim();
  // RFC 4513, 5.1.2: a bind with an empty password can succeed, and some servers end a password at its first NUL.
  if (password === '' || !isStorable(password) || isTooLong(password)) return WRONG;
  if (!isUsername(username)) return WRONG;

  // It counts as in flight until it has its place back, which bounds the guesses that are sent and not answered.
  return counted(upstream, () =>
    withoutHoldingSlot(() => timed(upstream, (signal) => ask(upstream, username, password, signal))),
  );
}

/** For any other question to an upstream. Whatever goes wrong becomes an `UpstreamUnavailable`. */
export function withinLimits<T>(upstream: Upstream, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  return counted(upstream, () => timed(upstream, work));
}

async function counted<T>(upstream: Upstream, work: () => Promise<T>): Promise<T> {
  const waiting = inFlight.get(upstream) ?? 0;
  if (waiting >= MAX_IN_FLIGHT) throw new UpstreamUnavailable(upstream, `${MAX_IN_FLIGHT} checks are already waiting`);
  inFlight.set(upstream, waiting + 1);
  try {
    return await work();
  } finally {
    inFlight.set(upstream, (inFlight.get(upstream) ?? 1) - 1);
  }
}

async function timed<T>(upstream: Upstream, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    return await work(signal);
  } catch (error) {
    throw new UpstreamUnavailable(upstream, signal.aborted ? `no answer in ${TIMEOUT_MS / 1000} s` : causeOf(error));
  }
}

async function ask(
  { connector }: PasswordUpstream,
  username: string,
  password: string,
  signal: AbortSignal,
): Promise<Identity | PasswordRefusal> {
  const answer = await connector.check(username, password, signal);
  if ('subject' in answer && !isSubject(answer.subject)) throw new Error('it gave no usable id for the user');
  return answer;
}

function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause ? `${error.message}: ${causeOf(error.cause)}` : error.message;
}
