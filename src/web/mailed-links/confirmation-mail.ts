import { cancelLinks, createLink } from '../../core/users/links.ts';
import { hasOwner } from '../../core/users/names/rules.ts';
import { type Application, type Objections, objectionsTo } from '../../core/users/registration.ts';
import { findUserByName, type User } from '../../core/users/user.ts';
import { exchangeOf, networkOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { composeMail, type MailName } from '../../platform/mail/compose.ts';
import { type Mail, queueMail } from '../../platform/mail/queue.ts';
import type { TextValues } from '../../platform/text/catalogue.ts';
import { REGISTRATION_CLOSED } from '../causes.ts';
import type { PageRequest, WebServices } from '../services.ts';
import { LINK_SECONDS, markOrigin, type Origin } from './mailed-link.ts';

/** An address that has an owner is told so, in place of the mail with the link. */
export function confirmationMail(
  { services }: PageRequest,
  to: string,
  owned: boolean,
  name: MailName,
  values: TextValues,
): Mail {
  const { config } = services;
  if (!owned) return composeMail(config, { to }, name, values);
  return composeMail(config, { to }, 'mail.already_yours', { url: urlOf(config.issuer, '/account') });
}

/** Mails the link that makes `email` the user's verified address. Another user's address takes the same work. */
export async function askToConfirm(request: PageRequest, user: User, email: string): Promise<void> {
  const { db, sealer, config, throttle } = request.services;
  const data = markOrigin(request);
  await throttle.spend('mail-by', user.id);
  // Silent, since the last link that they were sent still works. It leaves most of the recipient's allowance to others.
  if (!(await throttle.trySpend('verify-again', `${user.id} ${email}`))) return;
  await throttle.spend('verify', email);
  await db.transaction(async (tx) => {
    const owned = await hasOwner(tx, email, user.id);
    await cancelLinks(tx, user.id, ['verify']);
    const token = await createLink(tx, { purpose: 'verify', userId: user.id, email, data, seconds: LINK_SECONDS });
    const url = urlOf(config.issuer, `/verify?token=${token}`);
    await queueMail(tx, sealer, confirmationMail(request, email, owned, 'mail.verify', { url }));
  });
}

export function requireOpen({ config }: WebServices): void {
  if (config.accounts.registration === 'open') return;
  throw new Failure(403, 'access_denied', REGISTRATION_CLOSED());
}

/** Counts a sound registration against its network. Only then may the directories be troubled with it. */
export async function vetApplication(
  { services, ctx }: PageRequest,
  application: Application,
): Promise<Objections | undefined> {
  const { db, config, throttle } = services;
  const objections = await objectionsTo(db, config, application);
  if (objections) return objections;
  await throttle.spend('registration', networkOf(exchangeOf(ctx).ip));
  return undefined;
}

/** No account exists and no name is held until the link is used, so nothing can tell a known address from a new one. */
export async function mailRegistrationLink(
  request: PageRequest,
  email: string,
  data: Origin & { id: string; username: string; hash: string },
): Promise<void> {
  const { db, sealer, config, throttle } = request.services;
  // Silent, since it would tell what others have asked for. Any of the links already sent serves the owner.
  if (await throttle.trySpend('mail', email)) {
    await db.transaction(async (tx) => {
      const [owner, holder] = [await hasOwner(tx, email), await findUserByName(tx, email)];
      // For an owner too, who is not sent it: both cases take the same time.
      const token = await createLink(tx, { purpose: 'register', email, data, seconds: LINK_SECONDS });
      const url = urlOf(config.issuer, `/register/confirm?token=${token}`);
      await queueMail(tx, sealer, confirmationMail(request, email, owner, 'mail.register', { url, held: !!holder }));
    });
  }
}
