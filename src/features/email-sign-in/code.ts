import { createHmac, randomBytes, randomInt } from 'node:crypto';
import { whyAccountIsClosed } from '../../core/admission/rules.ts';
import { isStranger } from '../../core/clients/clients.ts';
import { OWN_CLIENT } from '../../core/clients/own-client.ts';
import type { Services } from '../../core/services.ts';
import { UNKNOWN_USER, UPSTREAM_USER } from '../../core/users/causes.ts';
import { changeUser } from '../../core/users/changes.ts';
import { createLink, findLink, useLink } from '../../core/users/links.ts';
import { isAddressOf } from '../../core/users/names/rules.ts';
import { findUserById, type User } from '../../core/users/user.ts';
import type { Cause } from '../../platform/cause.ts';
import type { Client } from '../../platform/config/types.ts';
import { composeMail } from '../../platform/mail/compose.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import { NO_VERIFIED_ADDRESS, TOO_MANY_CODE_MAILS } from './causes.ts';

export const CODE_MINUTES = 10;
/** More than an authenticator's six, since anyone who knows a name may guess. */
const DIGITS = 8;
const PURPOSE = 'sign-in code';

/** Names one mailed code. Only the login that asked has it, and the code is good for nothing without it. */
export interface Ticket {
  userId: string;
  nonce: string;
}

/** A code is kept as a link with this token. So it dies as links do, and its row does not help to guess it. */
function tokenOf(key: Buffer, { nonce }: Ticket, code: string): string {
  return createHmac('sha256', key).update(`${nonce} ${code}`).digest('base64url');
}

/** Drops what a copy from a mail brings along, and reads the digits of Japanese, Arabic and Persian keyboards. */
export function readCode(typed: string): string {
  return typed
    .normalize('NFKC')
    .replace(/[\s\p{Cf}\p{Pd}]/gu, '')
    .replace(/[\u0660-\u0669\u06f0-\u06f9]/g, (digit) => String(digit.charCodeAt(0) % 16));
}

function whyNoCode(user: User): Cause | undefined {
  if (user.upstream !== null) return UPSTREAM_USER();
  return whyAccountIsClosed(user) ?? (user.emailVerified ? undefined : NO_VERIFIED_ADDRESS());
}

/** Queues the mail, or gives the cause, for the log alone, of why it did not. */
export async function mailCode(
  { config, db, sealer, throttle }: Services,
  user: User | undefined,
  client: Client,
): Promise<{ ticket?: Ticket; cause?: Cause }> {
  if (!user) return { cause: UNKNOWN_USER() };
  const { id: userId, email } = user;
  const cause = whyNoCode(user);
  if (cause || !email) return { cause: cause ?? NO_VERIFIED_ADDRESS() };
  if (!(await throttle.trySpend('sign-in-code', email))) return { cause: TOO_MANY_CODE_MAILS() };

  const ticket = { userId, nonce: randomBytes(16).toString('hex') };
  const code = String(randomInt(10 ** DIGITS)).padStart(DIGITS, '0');
  const token = tokenOf(sealer.derive(PURPOSE)[0], ticket, code);
  // A stranger chose its own name, and must not write to our users.
  const app = isStranger(client) || client.client_id === OWN_CLIENT ? config.branding.name : client.client_name;
  const mail = composeMail(config, { to: email, user }, 'mail.sign_in_code', { app, code, minutes: CODE_MINUTES });
  await db.transaction(async (tx) => {
    await createLink(tx, { purpose: PURPOSE, userId, email, token, seconds: CODE_MINUTES * 60 });
    await queueMail(tx, sealer, mail);
  });
  return { ticket };
}

/** Uses the code up, and gives its user as they were at that moment. Only the guesses at this one code are limited here. */
export async function useCode(services: Services, ticket: Ticket, typed: string): Promise<User | undefined> {
  const { db, sealer, throttle } = services;
  if (!(await throttle.trySpend('code-guess', ticket.nonce))) return undefined;
  for (const key of sealer.derive(PURPOSE)) {
    const token = tokenOf(key, ticket, readCode(typed));
    // A wrong guess takes no lock.
    if (!(await findLink(db, [PURPOSE], token))) continue;
    return changeUser(db, ticket.userId, async (tx) => {
      const link = await useLink(tx, [PURPOSE], token);
      const user = await findUserById(tx, ticket.userId);
      return link && user && !whyNoCode(user) && isAddressOf(user, link.email) ? user : undefined;
    });
  }
  return undefined;
}
