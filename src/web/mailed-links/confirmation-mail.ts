import { cancelLinks, createLink } from '../../core/users/links.ts';
import { hasOwner } from '../../core/users/names/holders.ts';
import type { User } from '../../core/users/user.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import type { PageRequest } from '../services.ts';
import { LINK_SECONDS, markOrigin } from './origin.ts';

export const LINK_TERMS = 'The link works once, for 24 hours. If you did not ask for it, ignore this mail.';

export function alreadyYours({ services }: PageRequest, to: string): { to: string; subject: string; text: string } {
  const { issuer, branding } = services.config;
  return {
    to,
    subject: `You already have an account at ${branding.name}`,
    text:
      `Someone entered this address for another account at ${branding.name}. It already has one, and nothing has changed.\n\n` +
      `If that was you, sign in, or reset your password from the sign-in page:\n\n${urlOf(issuer, '/account')}\n`,
  };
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
    const confirm = {
      to: email,
      subject: `Confirm your e-mail address for ${config.branding.name}`,
      text: `To confirm this address for your account at ${config.branding.name}, open:\n\n${url}\n\n${LINK_TERMS}\n`,
    };
    await queueMail(tx, sealer, owned ? alreadyYours(request, email) : confirm);
  });
}
