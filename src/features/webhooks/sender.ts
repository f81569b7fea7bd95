import { epochSeconds, inSeconds } from '../../platform/clock.ts';
import { fetchOutside } from '../../platform/http/outgoing.ts';
import { retryTime } from '../../platform/queue.ts';
import { QueueWorker } from '../../platform/queue-worker.ts';
import type { Host } from '../../web/feature.ts';
import type { Webhook } from './config.ts';
import { type Delivery, noteDelivered, webhookQueue } from './queue.ts';
import { signedHeaders } from './signature.ts';

const ANSWER_TIMEOUT_MS = 15_000;
const IN_FLIGHT_EACH = 4;
const LONGEST_PAUSE_SECONDS = 900;
/** From the first failure. It outlasts an outage over a long weekend. */
const RETRY_FOR_SECONDS = 5 * 86_400;
const NO_ANSWER = new Error(`no answer in ${ANSWER_TIMEOUT_MS / 1000} s`);

interface Claimed extends Delivery {
  webhook: Webhook;
}

export function webhookSender(host: Host): QueueWorker<Claimed> {
  return new QueueWorker<Claimed>(host.log, {
    claim: (inFlight) => claim(host, inFlight),
    attempt: (delivery, signal) => attempt(host, delivery, signal),
    timeout: { ms: ANSWER_TIMEOUT_MS, error: () => NO_ANSWER },
    stopGraceMs: 500,
    failure: 'a queued webhook could not be updated',
  });
}

async function claim({ db, now }: Host, inFlight: Claimed[]): Promise<Claimed[]> {
  const { webhooks } = now().config;
  if (webhooks.length === 0) return [];
  const busy = (id: string): number => inFlight.filter(({ endpoint }) => endpoint === id).length;
  const claimed = await webhookQueue.claim(db, new Map(webhooks.map(({ id }) => [id, IN_FLIGHT_EACH - busy(id)])));
  return webhooks.flatMap((webhook) =>
    claimed.filter(({ endpoint }) => endpoint === webhook.id).map((delivery) => ({ ...delivery, webhook })),
  );
}

async function attempt({ db, log }: Host, delivery: Claimed, signal: AbortSignal): Promise<void> {
  const { webhook, attempts } = delivery;
  const id = `msg_${delivery.id.replaceAll('-', '')}`;
  const about = { webhook: webhook.id, origin: new URL(webhook.url).origin, webhook_id: id, attempt: attempts };
  const reason = await post(id, delivery, signal).catch(reasonOf);
  if (reason === undefined) {
    await noteDelivered(db, delivery);
    return log.info(about, 'a webhook was delivered');
  }
  // A stop is no fault of the endpoint's.
  if (signal.aborted && signal.reason !== NO_ANSWER) return webhookQueue.postpone(db, delivery, new Date());

  const expiresAt = new Date(Math.min(+delivery.expiresAt, +inSeconds(RETRY_FOR_SECONDS)));
  const retryAt = retryTime({ ...delivery, expiresAt }, LONGEST_PAUSE_SECONDS);
  // With no retry left it waits to expire, and is counted then.
  await webhookQueue.postpone(db, delivery, retryAt ?? expiresAt, {
    reason,
    failed_at: new Date(),
    expires_at: expiresAt,
  });
  log.warn({ ...about, reason, retry_at: retryAt }, 'a webhook was not delivered');
}

/** Gives why it failed, if it did. The answer's body is never read. */
async function post(id: string, { webhook, event, at, data }: Claimed, signal: AbortSignal) {
  const body = JSON.stringify({ type: event, timestamp: at, data });
  const headers = {
    'content-type': 'application/json',
    'user-agent': 'Grantor',
    ...signedHeaders(webhook.secret, id, epochSeconds(), body),
  };
  const { ok, status, body: answer } = await fetchOutside(webhook.url, { method: 'POST', headers, body, signal });
  await answer?.cancel().catch(() => {});
  if (ok) return undefined;
  return `it answered ${status}${status >= 300 && status < 400 ? ', and no redirect is followed' : ''}`;
}

/** A message is passed on only where it is known to quote no URL, which may hold a credential. */
function reasonOf(error: unknown): string {
  if (error === NO_ANSWER) return NO_ANSWER.message;
  const { code, message } = Object(Object(error).cause ?? error);
  const [known] = /^Proxy response \(\d+\)|^bad port$/.exec(String(message)) ?? [];
  return `the connection failed: ${known ?? (typeof code === 'string' ? code : 'an unknown fault')}`;
}
