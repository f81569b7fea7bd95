import type { Config } from '../../platform/config/types.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { composeMail } from '../../platform/mail/compose.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import { isMailable } from '../../platform/mail/smtp.ts';
import { Conflict } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import type { Services } from '../services.ts';
import { changeUser } from './changes.ts';
import { requireUserById } from './details.ts';
import { createLink, type LinkData } from './links.ts';
import { requireMayHelp, type Staff } from './staff.ts';
import type { User } from './user.ts';

const LINK_SECONDS = 3600;

/** `email` is the user's own. */
export async function queueResetLink(
  tx: Queryable,
  { config, sealer }: Pick<Services, 'config' | 'sealer'>,
  user: User,
  email: string,
  data?: LinkData,
): Promise<void> {
  const { id, username, emailVerified: verified } = user;
  const token = await createLink(tx, { purpose: 'reset', userId: id, email, data, seconds: LINK_SECONDS });
  const url = urlOf(config.issuer, `/account/reset?token=${token}`);
  // Whoever registered an unverified address chose the username, and must not write to its owner.
  const values = { url, verified, username: verified ? username : undefined };
  await queueMail(tx, sealer, composeMail(config, { to: email, user }, 'mail.reset', values));
}

/** Where staff can have a reset link sent, or why they cannot. */
export function resetAddressOf(config: Config, user: User): { email: string } | { obstacle: string } {
  if (user.upstream !== null) return { obstacle: 'This user signs in through an upstream, and has no password here.' };
  if (!config.mail) return { obstacle: 'No mail server is set up, so no link can be sent.' };
  if (user.disabled) return { obstacle: 'This user is disabled.' };
  if (!user.email || !user.emailVerified) return { obstacle: 'This user has no verified address to send a link to.' };
  return isMailable(user.email) ? { email: user.email } : { obstacle: "Mail cannot be sent to this user's address." };
}

/** The link goes to the user's mailbox alone. Their password stays until they use it. */
export async function sendResetLink(services: Services, staff: Staff, userId: string): Promise<void> {
  const { db, config, throttle } = services;
  const recipient = async (from: Queryable): Promise<[User, string]> => {
    const user = await requireUserById(from, userId);
    requireMayHelp(staff, user);
    const found = resetAddressOf(config, user);
    if ('obstacle' in found) throw new Conflict(found.obstacle);
    return [user, found.email];
  };
  const [, email] = await recipient(db);
  if (!(await throttle.trySpend('reset', email))) {
    throw new Conflict('Too many reset links went to this address in the last hour. Those still work.');
  }
  await changeUser(db, userId, async (tx) => {
    // Again under the lock, since a role or the address may have changed.
    await queueResetLink(tx, services, ...(await recipient(tx)));
    await record(tx, { event: 'user.link_sent', userId, details: { link: 'reset' } });
  });
}
