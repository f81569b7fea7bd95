import { ADMIN_ROLE, SUPPORT_ROLE } from '../built-ins.ts';
import type { Cursor } from '../cursor.ts';

export function checkAccounts(file: Cursor): void {
  const accounts = file.at('accounts');
  for (const [role, place] of accounts.at('default_roles').texts()) {
    if (role === ADMIN_ROLE) place.refuse('would make everyone an admin; give that role by name');
    if (role === SUPPORT_ROLE) place.refuse('would make everyone a supporter; give that role by name');
  }
  const verified = accounts.at('require_verified_email');
  if (verified.isOn && !file.at('mail').given) {
    verified.refuse('needs mail, to send the links; set mail.smtp_url and mail.from');
  }
}
