import { cause } from '../../platform/cause.ts';

export const LAST_ADMIN = cause('last_admin', { message: 'last_admin.intro' });
export const NO_SUCH_LOGO = cause('no_such_logo', { reason: 'no client has this logo now' });
export const NO_SELF_DELETE = cause('no_self_delete', {
  message: 'refused.no_self_delete',
  advice: (_, userId) => `\`accounts.self_delete\` is false. An admin can run \`grantor users delete ${userId}\`.`,
});
