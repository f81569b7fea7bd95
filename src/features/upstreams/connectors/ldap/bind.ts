import { type Client, ResultCodeError } from 'ldapts';
import type { PasswordRefusal } from '../../../../core/users/sign-in.ts';
import type { LdapUpstream } from './index.ts';

/** RFC 4511, A.2: inappropriateAuthentication and invalidCredentials. */
const WRONG = new Set([48, 49]);
/** constraintViolation and unwillingToPerform: a lockout and an inactivated account in 389 DS, whatever the password. */
const UNWILLING = new Set([19, 53]);
const MAX_CAUSE_LENGTH = 200;

/** Active Directory's "System Error Codes", in hex. All but the lockout come only after a right password. */
const BY_WINDOWS_CODE = new Map<string, PasswordRefusal>([
  ['530', { refused: 'directory_refused', cause: 'the account may not sign in at this hour' }],
  ['531', { refused: 'directory_refused', cause: 'the account may sign in only at certain computers' }],
  ['532', { refused: 'password_expired' }],
  ['533', { refused: 'directory_disabled' }],
  ['701', { refused: 'directory_disabled' }],
  ['773', { refused: 'password_must_change' }],
  ['775', { refused: 'directory_locked' }],
]);

/** Undefined if the directory takes the password. What is no answer about the account is thrown. */
export async function refusalOfBind(
  client: Client,
  dn: string,
  password: string,
): Promise<PasswordRefusal | undefined> {
  try {
    await client.bind(dn, password);
    return undefined;
  } catch (error) {
    if (!(error instanceof ResultCodeError)) throw error;
    const said = error.message.replace(/ Code: 0x\w+$/, '').replace(/\p{Cc}/gu, '');
    if (UNWILLING.has(error.code)) {
      return { refused: 'directory_refused', cause: `code ${error.code}, ${said.slice(0, MAX_CAUSE_LENGTH)}` };
    }
    if (!WRONG.has(error.code)) throw error;
    return BY_WINDOWS_CODE.get(/\bdata ([\da-f]+)\b/.exec(said)?.[1] ?? '') ?? { refused: 'wrong_password' };
  }
}

export async function bindToSearch(client: Client, { bind_dn, bind_password }: LdapUpstream): Promise<void> {
  const refusal = bind_dn && (await refusalOfBind(client, bind_dn, bind_password ?? ''));
  if (refusal) throw new Error(`it refused bind_dn and bind_password (${refusal.cause ?? refusal.refused})`);
}
