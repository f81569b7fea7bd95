import { cancelLinks, createLink } from '../../core/users/links.ts';
import { hasOwner } from '../../core/users/names/rules.ts';
import type { User } from '../../core/users/user.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { type Mail, queueMail } from '../../platform/mail/queue.ts';
import { type MailName, mailText, type TextValues } from '../../platform/text/catalogue.ts';
import type { PageRequest } from '../services.ts';
import { LINK_SECONDS, markOrigin } from './mailed-link.ts';

/** An address that has an owner is told so, in place of the mail with the link. */
export function confirmationMail(
  { services }: PageRequest,
  to: string,
  owned: boolean,
  name: MailName,
  values: TextValues,
): Mail {
  const { issuer, branding } = services.config;
  const brand = branding.name;
  if (!owned) return { to, ...mailText(name, { brand, ...values }) };
  return { to, ...mailText('mail.already_yours', { brand, url: urlOf(issuer, '/account') }) };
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
