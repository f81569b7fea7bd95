import type { Operation } from '../../../web/api/operation.ts';
import { AUDIT } from './audit.ts';
import { CLIENT_CHANGES } from './client-changes.ts';
import { CLIENTS } from './clients.ts';
import { HELP_DESK } from './help-desk.ts';
import { KEYS } from './keys.ts';
import { ROLES } from './roles.ts';
import { SIGN_INS } from './sign-ins.ts';
import { USERS } from './users.ts';

export const OPERATIONS: Operation[] = [USERS, SIGN_INS, ROLES, KEYS, AUDIT, CLIENTS, CLIENT_CHANGES, HELP_DESK].flat();
