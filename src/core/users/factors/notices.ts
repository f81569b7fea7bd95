import { urlOf } from '../../../platform/http/issuer.ts';
import { tellUser } from '../notices.ts';
import type { User } from '../user.ts';

/** `change` is like "A passkey was added". */
export async function tellOfFactor(
  services: Parameters<typeof tellUser>[0],
  user: User,
  change: string,
): Promise<void> {
  const { config } = services;
  const text = `${change} for your ${config.branding.name} account, ${user.username}.

If that was not you, change your password, check your second factors, and tell your administrator:

${urlOf(config.issuer, '/account/factors')}
`;
  await tellUser(services, user, { subject: change, text });
}
