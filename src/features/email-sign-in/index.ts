import type { Cursor } from '../../platform/config/cursor.ts';
import type { Feature } from '../../web/feature.ts';

function check(file: Cursor): void {
  const key = file.at('accounts').at('email_sign_in');
  if (key.isOn && !file.at('mail').given) key.refuse('needs mail, to send the codes; set mail.smtp_url and mail.from');
}

/** A code by mail in place of the password. */
export const emailSignIn: Feature = { config: { keys: {}, check }, start: () => import('./routes.ts') };
