import type { User } from '../../core/users/user.ts';
import type { Config, Upstream } from '../../platform/config/types.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { queueMail } from '../../platform/mail/queue.ts';
import type { Queryable } from '../../platform/store/database.ts';
import type { Sealer } from '../../platform/store/sealing.ts';

/** An address that is not verified may be a stranger's, and is told nothing. */
export async function tellOfLink(
  tx: Queryable,
  { config, sealer }: { config: Config; sealer: Sealer },
  user: User,
  upstream: Upstream,
): Promise<void> {
  if (!config.mail || !user.email || !user.emailVerified) return;
  const subject = `An account at ${upstream.name} was linked`;
  const text = `${subject} to your ${config.branding.name} account, ${user.username}. It can now sign in as you.

If that was not you, unlink it, change your password, and tell your administrator:

${urlOf(config.issuer, '/account/links')}
`;
  await queueMail(tx, sealer, { to: user.email, subject, text });
}
