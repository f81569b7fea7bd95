import { ADMIN_ROLE, SUPPORT_ROLE } from '../built-ins.ts';
import type { Cursor } from '../cursor.ts';

export function checkAccounts(file: Cursor): void {
  const accounts = file.at('accounts');
  for (const [role, place] of accounts.at('default_roles').texts()) {
    if (role === ADMIN_ROLE) place.refuse('would make everyone an admin; give that role by name');
    if (role === SUPPORT_ROLE) place.refuse('would make everyone a supporter; give that role by name');
  }
  for (const [key, what] of Object.entries({ require_verified_email: 'links', email_sign_in: 'codes' })) {
    const setting = accounts.at(key);
    if (setting.isOn && !file.at('mail').given) {
      setting.refuse(`needs mail, to send the ${what}; set mail.smtp_url and mail.from`);
    }
  }
}
