import type { Config } from '../../platform/config/types.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import type { Queryable } from '../../platform/store/database.ts';
import type { Sealer } from '../../platform/store/sealing.ts';
import { type MailName, mailText, type TextValues } from '../../platform/text/catalogue.ts';
import type { User } from './user.ts';

/** Mails a user of a change to their account. An address that is not verified may be a stranger's, and is told nothing. */
export async function tellUser(
  { config, db, sealer }: { config: Config; db: Queryable; sealer: Sealer },
  user: User,
  name: MailName,
  values: TextValues = {},
): Promise<void> {
  if (!config.mail || !user.email || !user.emailVerified) return;
  const notice = mailText(name, { brand: config.branding.name, username: user.username, ...values });
  await queueMail(db, sealer, { ...notice, to: user.email });
}
