import { randomUUID } from 'node:crypto';
import type { Config } from '../../platform/config/types.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { composeMail } from '../../platform/mail/compose.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import { isMailable } from '../../platform/mail/smtp.ts';
import { Conflict, Refusal } from '../../platform/refusal.ts';
import { lock, type Queryable } from '../../platform/store/database.ts';
import type { Store } from '../../platform/store/open.ts';
import type { Sealer } from '../../platform/store/sealing.ts';
import { record } from '../audit/events.ts';
import { addToRoles, changeUser, insertRoles } from './changes.ts';
import { detailsOf, requireUserById, type UserDetails } from './details.ts';
import { cancelLinks, createLink } from './links.ts';
import { isAddressOf, yieldsTo } from './names/rules.ts';
import { checkEmail, nameKey, quoted } from './names/syntax.ts';
import { explainTakenName, insertUser } from './names/writes.ts';
import { findUserByName, type User } from './user.ts';

export const INVITE_DAYS = 7;

export interface Invitation {
  user: User;
  /** Set only if there is no mail to carry it. */
  link: string | undefined;
}

/** The user who was invited at this address before. Undefined if nobody has it, or its holder is to lose it. */
async function findInvited(tx: Queryable, email: string): Promise<User | undefined> {
  const holder = await findUserByName(tx, email);
  if (!holder) return undefined;
  await tx.query('SELECT FROM users WHERE id = $1 FOR NO KEY UPDATE', [holder.id]);
  const user = await detailsOf(tx, holder);
  const name = quoted(user.username);
  if ((user.hasPassword || user.upstream !== null) && yieldsTo('admin', user, email)) return undefined;
  if (user.upstream !== null) throw new Refusal(`The user ${name} signs in through an upstream.`);
  if (!isAddressOf(user, email)) throw new Refusal(`The user ${name} has another address, or none.`);
  if (user.hasPassword) throw new Refusal(`The user ${name} already has that address and a password.`);
  if (user.disabled) throw new Refusal(`The user ${name} is disabled. Enable them first.`);
  return user;
}

async function sendInvitation(
  tx: Queryable,
  sealer: Sealer,
  config: Config,
  userId: string,
  to: string,
): Promise<Invitation> {
  await cancelLinks(tx, userId, ['invite']);
  const token = await createLink(tx, { purpose: 'invite', userId, email: to, seconds: INVITE_DAYS * 86_400 });
  const link = urlOf(config.issuer, `/account/invite?token=${token}`);
  const user = await requireUserById(tx, userId);
  const mail = composeMail(config, { to, user }, 'mail.invite', { days: INVITE_DAYS, url: link });
  if (config.mail) await queueMail(tx, sealer, mail);
  return { user, link: config.mail ? undefined : link };
}

export function whyNotInvitable({ upstream, hasPassword, disabled, email }: UserDetails): string | undefined {
  if (upstream !== null) return 'This user signs in through an upstream.';
  if (hasPassword) return 'This user already has a password.';
  if (disabled) return 'This user is disabled. Enable them first.';
  return email ? undefined : 'This user has no e-mail address.';
}

/** Replaces the link of a user who has no password yet. */
export function inviteAgain(
  { db, sealer }: Pick<Store, 'db' | 'sealer'>,
  config: Config,
  id: string,
): Promise<Invitation> {
  return changeUser(db, id, async (tx) => {
    const user = await detailsOf(tx, await requireUserById(tx, id));
    const [obstacle, to] = [whyNotInvitable(user), user.email ?? ''];
    if (obstacle) throw new Conflict(obstacle);
    if (config.mail && !isMailable(to)) throw new Conflict(`Mail cannot be sent to ${quoted(to)}.`);
    await record(tx, { event: 'user.link_sent', userId: id, details: { link: 'invite' } });
    return sendInvitation(tx, sealer, config, id, to);
  });
}

/** Creates a user with no password, named by their address, or replaces the link of one who still has none. */
export async function inviteUser(
  { db, sealer }: Pick<Store, 'db' | 'sealer'>,
  config: Config,
  email: string,
  roles: string[] = [],
): Promise<Invitation> {
  checkEmail(email);
  if (config.mail && !isMailable(email)) throw new Refusal(`Mail cannot be sent to ${quoted(email)}.`);
  const newId = randomUUID();
  const inviting = db.transaction(async (tx) => {
    await lock(tx, `invite ${nameKey(email)}`);
    const holder = await findInvited(tx, email);
    if (holder) {
      await addToRoles(tx, holder.id, roles);
    } else {
      await insertUser(tx, config, 'admin', { id: newId, username: email, email, emailVerified: false });
      await insertRoles(tx, newId, roles);
      await record(tx, { event: 'user.created', userId: newId, details: { roles } });
    }
    // The stored address, since another that compares equal can be someone else's mailbox.
    return sendInvitation(tx, sealer, config, holder?.id ?? newId, holder?.email ?? email);
  });
  return inviting.catch((error) => explainTakenName(db, error, newId, [email]));
}
