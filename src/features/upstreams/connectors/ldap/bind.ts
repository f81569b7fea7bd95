import { type Client, ResultCodeError } from 'ldapts';
import {
  DIRECTORY_DISABLED,
  DIRECTORY_LOCKED,
  DIRECTORY_REFUSED,
  PASSWORD_EXPIRED,
  PASSWORD_MUST_CHANGE,
} from '../../../../core/upstreams/causes.ts';
import { WRONG_PASSWORD } from '../../../../core/users/causes.ts';
import type { PasswordRefusal } from '../../../../core/users/sign-in.ts';
import type { LdapUpstream } from './index.ts';

/** RFC 4511, A.2: inappropriateAuthentication and invalidCredentials. */
const WRONG = new Set([48, 49]);
/** constraintViolation and unwillingToPerform: a lockout and an inactivated account in 389 DS, whatever the password. */
const UNWILLING = new Set([19, 53]);
const MAX_CAUSE_LENGTH = 200;

/** Active Directory's "System Error Codes", in hex. All but the lockout come only after a right password. */
const BY_WINDOWS_CODE = new Map<string, PasswordRefusal>([
  ['530', { refused: DIRECTORY_REFUSED({ said: 'the account may not sign in at this hour' }) }],
  ['531', { refused: DIRECTORY_REFUSED({ said: 'the account may sign in only at certain computers' }) }],
  ['532', { refused: PASSWORD_EXPIRED() }],
  ['533', { refused: DIRECTORY_DISABLED() }],
  ['701', { refused: DIRECTORY_DISABLED() }],
  ['773', { refused: PASSWORD_MUST_CHANGE() }],
  ['775', { refused: DIRECTORY_LOCKED() }],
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
      return { refused: DIRECTORY_REFUSED({ said: `code ${error.code}, ${said.slice(0, MAX_CAUSE_LENGTH)}` }) };
    }
    if (!WRONG.has(error.code)) throw error;
    return BY_WINDOWS_CODE.get(/\bdata ([\da-f]+)\b/.exec(said)?.[1] ?? '') ?? { refused: WRONG_PASSWORD() };
  }
}

export async function bindToSearch(client: Client, { bind_dn, bind_password }: LdapUpstream): Promise<void> {
  const refusal = bind_dn && (await refusalOfBind(client, bind_dn, bind_password ?? ''));
  if (refusal) throw new Error(`it refused bind_dn and bind_password (${refusal.refused.reason})`);
}
