import { hashFault } from '../../../core/users/hashes/parse.ts';
import type { ImportedUser } from '../record.ts';
import { HASH, TEMPORARY } from './columns.ts';
import { parseFlag, type Row } from './row.ts';

/** Google Workspace writes `****`. */
const MASK = /^\*+$/;

export function passwordOf(row: Row): Pick<ImportedUser, 'passwordHash' | 'temporaryPassword'> {
  const isTemporary = TEMPORARY.some((key) => parseFlag(String(row.value(key))));
  return { passwordHash: hashOf(row), ...(isTemporary && { temporaryPassword: true }) };
}

function hashOf(row: Row): string | undefined {
  const hash = row.text(...HASH);
  // WordPress still takes the bare MD5 of its first years.
  if (hash && row.has('userpass') && /^[\da-f]{32}$/i.test(hash)) {
    return `{MD5}${Buffer.from(hash, 'hex').toString('base64')}`;
  }
  if (hash) return MASK.test(hash) ? undefined : hash;
  // This column may hold anything. Were an unknown hash taken for clear text, the hash would become the password.
  const password = row.peek('password');
  if (typeof password !== 'string') return undefined;
  if (MASK.test(password)) row.value('password');
  return hashFault(password) ? undefined : row.text('password');
}

/** Unix's marks, as fields of a row: `*` or `x` for no password, and `!` before the hash of a locked account. */
export function unixPassword(text: string): { password_hash?: string; locked?: true } {
  const [, scheme = '', lock, rest = ''] = /^(\{[\w-]+\})?(!+|\*LK\*|\*(?=[${]))?(.*)$/s.exec(text) ?? [];
  const hash = !/^(\*+|x|)$/.test(rest) && { password_hash: scheme + rest };
  return { ...hash, ...(lock && { locked: true }) };
}
