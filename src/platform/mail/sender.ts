import type { Logger } from 'pino';
import type { Config } from '../config/types.ts';
import { retryTime } from '../queue.ts';
import { QueueWorker } from '../queue-worker.ts';
import type { Queryable } from '../store/database.ts';
import { reasonOf } from '../store/errors.ts';
import type { Sealer } from '../store/sealing.ts';
import { Undelivered } from './failure.ts';
import { htmlOf } from './html.ts';
import { type Mail, mailQueue, openMail, type QueuedMail } from './queue.ts';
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

export function mailSender(db: Queryable, current: Current, log: Logger, deliver: Deliver = sendBySmtp) {
  async function attempt(queued: QueuedMail, signal: AbortSignal): Promise<void> {
    const { config, sealer } = current();
    const about = { mail_id: queued.id, attempt: queued.attempts };
    try {
      if (!config.mail) throw new Error('mail has left the config');
      const mail = openMail(sealer, queued);
      if (!mail) throw new Undelivered('master_key cannot open it', 'master_key');
      await deliver(mail, {
        id: queued.id,
        html: htmlOf(config, mail),
        settings: config.mail,
        issuer: config.issuer,
        signal,
      });
    } catch (error) {
      const cause = error instanceof Undelivered ? error.kind : undefined;
      const reason = reasonOf(error);
      const retryAt = cause === 'mailbox' ? undefined : retryTime(queued, LONGEST_PAUSE_SECONDS);
      await (retryAt
        ? mailQueue.postpone(db, queued, retryAt, cause && { cause, reason })
        : mailQueue.remove(db, queued));
      const outcome = retryAt ? 'a mail was not sent yet' : 'a mail was dropped';
      return log.warn({ ...about, cause, reason, retry_at: retryAt }, outcome);
    }
    await mailQueue.remove(db, queued);
    log.info(about, 'a mail was sent');
  }

  return new QueueWorker<QueuedMail>(log, {
    claim: async ({ length }) =>
      current().config.mail && length < IN_FLIGHT ? mailQueue.claim(db, IN_FLIGHT - length) : [],
    attempt,
    timeout: { ms: ATTEMPT_TIMEOUT_MS, error: () => new Undelivered('it took too long', 'connection') },
    stopGraceMs: STOP_GRACE_MS,
    failure: 'a queued mail could not be updated',
  });
}
