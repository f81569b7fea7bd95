import { checkAttributes } from '../../core/users/attributes.ts';
import { hashFault } from '../../core/users/hashes/parse.ts';
import { checkEmail, checkName, checkUsername, isStorable, quoted } from '../../core/users/names/syntax.ts';
import { ADMIN_ROLE } from '../../platform/config/built-ins.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { ImportedUser } from './record.ts';

/** OIDC Core 2: `sub` is at most 255 ASCII characters. It also goes into a header, which would lose outer spaces. */
const MAX_ID_LENGTH = 255;
const PRINTABLE = /^[!-~]([ -~]*[!-~])?$/;

export const ADMIN_NOTE = `The role ${ADMIN_ROLE} is never imported. Give it by name: grantor users add-role NAME ${ADMIN_ROLE}`;

export function checkId(id: string): void {
  if (id.length > MAX_ID_LENGTH)
    throw new Refusal(`An id can have at most ${MAX_ID_LENGTH} characters, with its prefix.`);
  if (!PRINTABLE.test(id)) {
    throw new Refusal(`The id ${quoted(id)} has to be printable ASCII, with no space at either end.`);
  }
}

/** Refuses what is wrong with a user whoever else there is. */
export function checkUser({ username, email, roles, attributes, passwordHash }: ImportedUser): void {
  checkUsername(username);
  // Not quoted, since it may be a hash that has slipped into this column.
  if (email && email.length > 32 && !email.includes('@')) throw new Refusal('The e-mail address has no @.');
  if (email) checkEmail(email);
  for (const role of roles) checkName('role', role);
  checkAttributes(attributes);
  if (!passwordHash) return;
  const fault = isStorable(passwordHash)
    ? hashFault(passwordHash)
    : 'A password hash cannot hold NUL or broken Unicode.';
  if (fault) throw new Refusal(fault);
}
