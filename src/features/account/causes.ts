import { cause } from '../../platform/cause.ts';

export const LAST_ADMIN = cause('last_admin', { message: 'last_admin.intro' });
