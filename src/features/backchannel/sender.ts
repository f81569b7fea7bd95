import type { Logger } from 'pino';
import type { Services } from '../../core/services.ts';
import { claimNotices, type Notice, postponeNotice, removeNotice } from '../../core/users/logout-notices.ts';
import { retryTime } from '../../platform/clock.ts';
import { fetchOutside } from '../../platform/http/outgoing.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { logoutToken } from './logout-token.ts';

/** How soon a server finds a notice that a command has left, or a retry that has come due. */
export const NOTICE_POLL_MS = 500;
const ANSWER_TIMEOUT_MS = 5000;
/** Each app has its own allowance, so one that hangs holds up no other. */
const IN_FLIGHT_PER_APP = 8;
const LONGEST_PAUSE_SECONDS = 300;

type Current = () => Services;

/** Tells apps of sign-outs, apart from any request. */
export class LogoutSender {
  readonly #db: Queryable;
  readonly #current: Current;
  readonly #log: Logger;
  readonly #inFlight = new Map<Notice, { cancel: AbortController; done: Promise<void> }>();
  #lastClaim: Promise<void> = Promise.resolve();
  #waitingClaim: Promise<void> | undefined;
  #stopped = false;

  constructor(db: Queryable, current: Current, log: Logger) {
    this.#db = db;
    this.#current = current;
    this.#log = log;
  }

  /** Starts on what is due, and waits for no app. Claims take turns, or two would spend the same allowance. */
  sendDue(): Promise<void> {
    if (!this.#waitingClaim) {
      this.#waitingClaim = this.#lastClaim.then(() => {
        this.#waitingClaim = undefined;
        return this.#claim();
      });
      // The poll awaits the result, and reports a fault that lasts.
      this.#lastClaim = this.#waitingClaim.catch(() => {});
    }
    return this.#waitingClaim;
  }

  /** Cuts off the attempts in flight, and leaves their notices for the next server. */
  async stop(): Promise<void> {
    this.#stopped = true;
    await this.#lastClaim;
    const attempts = [...this.#inFlight.values()];
    for (const { cancel } of attempts) cancel.abort(new Error('the server is stopping'));
    await Promise.all(attempts.map(({ done }) => done));
  }

  async #claim(): Promise<void> {
    const room = new Map<string, number>();
    for (const client of await this.#current().clients.list()) {
      if (client.backchannel_logout_uri) room.set(client.client_id, IN_FLIGHT_PER_APP);
    }
    if (this.#stopped || room.size === 0) return;
    for (const { clientId } of this.#inFlight.keys()) room.set(clientId, Math.max(0, (room.get(clientId) ?? 0) - 1));

    for (const notice of await claimNotices(this.#db, room)) {
      const cancel = new AbortController();
      const done = this.#deliver(notice, cancel)
        .catch((error) => this.#log.warn({ reason: String(error) }, 'a logout notice could not be updated'))
        .finally(() => {
          this.#inFlight.delete(notice);
          void this.sendDue();
        });
      this.#inFlight.set(notice, { cancel, done });
    }
  }

  async #deliver(notice: Notice, cancel: AbortController): Promise<void> {
    const about = { client_id: notice.clientId, sub: notice.userId, attempt: notice.attempts };
    const answer = await this.#post(notice, cancel).catch((error: Error) => String(error.cause ?? error));
    if (typeof answer === 'number' && answer >= 200 && answer < 300) {
      await removeNotice(this.#db, notice);
      this.#log.info(about, 'an app was told of a sign-out');
      return;
    }
    // With 400 the app has read the token and refused it, and would do so again.
    const retryAt = answer === 400 ? undefined : retryTime(notice, LONGEST_PAUSE_SECONDS);
    await (retryAt ? postponeNotice(this.#db, notice, retryAt) : removeNotice(this.#db, notice));
    this.#log.warn(
      { ...about, reason: typeof answer === 'number' ? `it answered ${answer}` : answer, retry_at: retryAt },
      retryAt ? 'an app could not be told of a sign-out yet' : 'an app was never told of a sign-out',
    );
  }

  /** The operator wrote the URI, so it may be private. Where it redirects to, they did not. */
  async #post(notice: Notice, cancel: AbortController): Promise<number> {
    const { config, clients, ring } = this.#current();
    const uri = (await clients.find(notice.clientId))?.backchannel_logout_uri;
    if (!uri) throw new Error('its backchannel_logout_uri has left the config');
    const body = new URLSearchParams({ logout_token: await logoutToken(config.issuer, ring, notice) });
    const timer = setTimeout(() => cancel.abort(new Error(`no answer in ${ANSWER_TIMEOUT_MS} ms`)), ANSWER_TIMEOUT_MS);
    try {
      // Some apps compare the type as text, so it goes without the charset that fetch would add.
      const headers = { 'content-type': 'application/x-www-form-urlencoded' };
      const response = await fetchOutside(uri, { method: 'POST', headers, body, signal: cancel.signal });
      await response.body?.cancel();
      return response.status;
    } finally {
      clearTimeout(timer);
    }
  }
}
