import { composeMail, type MailName } from '../../platform/mail/compose.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import type { Queryable } from '../../platform/store/database.ts';
import type { TextValues } from '../../platform/text/catalogue.ts';
import type { Services } from '../services.ts';
import type { User } from './user.ts';

export type Mailing = Pick<Services, 'config' | 'sealer'> & { db: Queryable };

/** Mails a user of a change to their account. An address that is not verified may be a stranger's, and is told nothing. */
export async function tellUser(
  { config, db, sealer }: Mailing,
  user: User,
  name: MailName,
  values: TextValues = {},
): Promise<void> {
  if (!config.mail || !user.email || !user.emailVerified) return;
  await queueMail(
    db,
    sealer,
    composeMail(config, { to: user.email, user }, name, { username: user.username, ...values }),
  );
}
