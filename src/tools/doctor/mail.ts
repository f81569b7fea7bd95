import type { Config } from '../../platform/config/types.ts';
import { CAUSES, type Cause, Undelivered } from '../../platform/mail/failure.ts';
import { describeBacklog, readBacklog } from '../../platform/mail/queue.ts';
import { trySmtp } from '../../platform/mail/smtp.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { type Finding, fault, ok, warning } from './finding.ts';

const TIME_LIMIT_MS = 5000;

const findingOf = (cause: Cause) => (CAUSES[cause].mendable ? fault : warning);

/** Connects and logs in, and sends nothing. */
export async function checkSmtp({ mail: settings, issuer }: Config): Promise<Finding[]> {
  if (!settings) return [];
  try {
    await trySmtp({ settings, issuer, signal: AbortSignal.timeout(TIME_LIMIT_MS) });
    return [ok('mail', 'The SMTP server answers. Only a mail shows whether it takes the sender.')];
  } catch (error) {
    const { kind, message } =
      error instanceof Undelivered ? error : new Undelivered(`no answer in ${TIME_LIMIT_MS / 1000} s`);
    const cause = kind && kind !== 'mailbox' ? kind : 'connection';
    const { meaning, advice } = CAUSES[cause];
    return [findingOf(cause)('mail', `No mail can go, because ${meaning} (${message}).`, advice)];
  }
}

export async function checkMailQueue(db: Queryable): Promise<Finding[]> {
  return (await readBacklog(db)).map((backlog) => {
    const { message, advice } = describeBacklog(backlog);
    return findingOf(backlog.cause)('mail', message, advice);
  });
}
