import type { Logger } from 'pino';
import { retryTime } from '../clock.ts';
import type { Config } from '../config/types.ts';
import type { Queryable } from '../store/database.ts';
import type { Sealer } from '../store/sealing.ts';
import { Undelivered } from './failure.ts';
import { claimMail, type Mail, openMail, postponeMail, type QueuedMail, removeMail } from './queue.ts';
import { type Attempt, sendBySmtp } from './smtp.ts';

export const MAIL_POLL_MS = 250;
/** Half of the lease. */
const ATTEMPT_TIMEOUT_MS = 60_000;
/** Cutting off a mail that is all but accepted would send it twice. */
const STOP_GRACE_MS = 500;
/** SMTP servers limit the connections of one sender. */
const IN_FLIGHT = 4;
/** Short, since somebody may be waiting for a link when the outage ends. */
const LONGEST_PAUSE_SECONDS = 60;

export type Deliver = (mail: Mail, attempt: Attempt) => Promise<void>;
type Current = () => { config: Config; sealer: Sealer };

/** Sends queued mail, apart from any request. */
export class MailSender {
  readonly #db: Queryable;
  readonly #current: Current;
  readonly #log: Logger;
  readonly #deliver: Deliver;
  readonly #inFlight = new Map<AbortController, Promise<void>>();
  #claiming: Promise<void> | undefined;
  #stopped = false;

  constructor(db: Queryable, current: Current, log: Logger, deliver: Deliver = sendBySmtp) {
    this.#db = db;
    this.#current = current;
    this.#log = log;
    this.#deliver = deliver;
  }

  /** Starts on what is due, and waits for no SMTP server. */
  sendDue(): Promise<void> {
    this.#claiming ??= this.#claim().finally(() => {
      this.#claiming = undefined;
    });
    return this.#claiming;
  }

  /** Mail whose attempt is cut off is left for the next server. */
  async stop(): Promise<void> {
    this.#stopped = true;
    await this.#claiming?.catch(() => {});
    const timer = setTimeout(() => {
      for (const cancel of this.#inFlight.keys()) cancel.abort(new Undelivered('the server is stopping'));
    }, STOP_GRACE_MS);
    await Promise.all(this.#inFlight.values());
    clearTimeout(timer);
  }

  async #claim(): Promise<void> {
    const { mail: settings, issuer } = this.#current().config;
    const room = IN_FLIGHT - this.#inFlight.size;
    if (this.#stopped || !settings || room === 0) return;
    for (const queued of await claimMail(this.#db, room)) {
      const cancel = new AbortController();
      const timer = setTimeout(
        () => cancel.abort(new Undelivered('it took too long', 'connection')),
        ATTEMPT_TIMEOUT_MS,
      );
      const done = this.#attempt(queued, { id: queued.id, settings, issuer, signal: cancel.signal })
        .catch((error) => this.#log.warn({ reason: String(error) }, 'a queued mail could not be updated'))
        .finally(() => {
          clearTimeout(timer);
          this.#inFlight.delete(cancel);
          // The poll reports a fault that lasts.
          this.sendDue().catch(() => {});
        });
      this.#inFlight.set(cancel, done);
    }
  }

  async #attempt(queued: QueuedMail, attempt: Attempt): Promise<void> {
    const about = { mail_id: queued.id, attempt: queued.attempts };
    try {
      const mail = openMail(this.#current().sealer, queued);
      if (!mail) throw new Undelivered('master_key cannot open it', 'master_key');
      await this.#deliver(mail, attempt);
    } catch (error) {
      const cause = error instanceof Undelivered ? error.kind : undefined;
      const reason = error instanceof Error ? error.message : String(error);
      const retryAt = cause === 'mailbox' ? undefined : retryTime(queued, LONGEST_PAUSE_SECONDS);
      await (retryAt
        ? postponeMail(this.#db, queued, retryAt, cause && { cause, reason })
        : removeMail(this.#db, queued));
      this.#log.warn(
        { ...about, cause, reason, retry_at: retryAt },
        retryAt ? 'a mail was not sent yet' : 'a mail was dropped',
      );
      return;
    }
    await removeMail(this.#db, queued);
    this.#log.info(about, 'a mail was sent');
  }
}
