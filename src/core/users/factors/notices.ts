import { urlOf } from '../../../platform/http/issuer.ts';
import { tellUser } from '../notices.ts';
import type { User } from '../user.ts';

export type FactorChange = 'totp_added' | 'totp_removed' | 'passkey_added' | 'passkey_removed' | 'codes_renewed';

export function tellOfFactor(
  services: Parameters<typeof tellUser>[0],
  user: User,
  change: FactorChange,
): Promise<void> {
  return tellUser(services, user, 'mail.factor_changed', {
    change,
    url: urlOf(services.config.issuer, '/account/factors'),
  });
}
