import { z } from 'zod';
import { disconnectApp, listApps } from '../../../core/tokens/consents.ts';
import { endUserSession, listSessions } from '../../../core/tokens/user-sessions.ts';
import { signOutUser } from '../../../core/users/changes.ts';
import { requireUserById } from '../../../core/users/details.ts';
import { factorsOf, resetFactors } from '../../../core/users/factors/factors.ts';
import { passkeysOf } from '../../../core/users/factors/passkeys.ts';
import { keepingAnAdmin } from '../../../core/users/last-admin.ts';
import { helping, requireMayHelp } from '../../../core/users/staff.ts';
import { unlinkUser } from '../../../core/users/upstream-links.ts';
import { Missing } from '../../../platform/refusal.ts';
import { dateOrNull, operation, texts, userId } from '../../../web/api/operation.ts';
import { next, pageOf, paging } from './paging.ts';

const session = z.object({
  id: z.string().describe('The `sid` of its ID tokens.'),
  user_agent: z.string().nullable(),
  ip: z.string().nullable(),
  amr: texts,
  signed_in_at: z.date(),
  used_at: z.date(),
  expires_at: z.date(),
});
const app = z.object({ client_id: z.string(), audiences: texts, scopes: texts, authorized_at: z.date() });
const passkey = z.object({ id: z.string(), name: z.string(), created_at: z.date(), used_at: dateOrNull });

export const SIGN_INS = [
  operation({
    id: 'listSessions',
    summary: "List a user's browser sessions",
    route: ['GET', '/users/{id}/sessions'],
    params: userId,
    query: paging,
    answer: z.object({ sessions: z.array(session), next }),
    async run({ db }, { params, query }) {
      await requireUserById(db, params.id);
      const page = pageOf(await listSessions(db, params.id), ({ id }) => id, query);
      const sessions = page.items.map((one) => ({
        ...one,
        user_agent: one.userAgent,
        signed_in_at: one.signedInAt,
        used_at: one.usedAt,
        expires_at: one.expiresAt,
      }));
      return { sessions, next: page.next };
    },
  }),
  operation({
    id: 'signOutUser',
    summary: "End all of a user's sessions and tokens",
    route: ['DELETE', '/users/{id}/sessions'],
    params: userId,
    needs: 'help',
    run: ({ db }, { params, staff }) => signOutUser(db, params.id, helping(staff, params.id)),
  }),
  operation({
    id: 'endSession',
    summary: 'End one session, and the tokens that came from it',
    route: ['DELETE', '/users/{id}/sessions/{session_id}'],
    params: { ...userId, session_id: z.string() },
    needs: 'help',
    async run({ db }, { params, staff }) {
      requireMayHelp(staff, await requireUserById(db, params.id));
      if (!(await endUserSession(db, params.id, params.session_id))) throw new Missing('The user has no such session.');
    },
  }),
  operation({
    id: 'listApps',
    summary: "List the clients that have a user's consent or a live grant",
    route: ['GET', '/users/{id}/apps'],
    params: userId,
    query: paging,
    answer: z.object({ apps: z.array(app), next }),
    async run({ db }, { params, query }) {
      await requireUserById(db, params.id);
      const page = pageOf(await listApps(db, params.id), ({ clientId }) => clientId, query);
      const apps = page.items.map((one) => ({ ...one, client_id: one.clientId, authorized_at: one.authorizedAt }));
      return { apps, next: page.next };
    },
  }),
  operation({
    id: 'disconnectApp',
    summary: "End a client's grants of a user, and forget the consent",
    route: ['DELETE', '/users/{id}/apps/{client_id}'],
    params: { ...userId, client_id: z.string() },
    async run({ db }, { params }) {
      await requireUserById(db, params.id);
      if (!(await disconnectApp(db, params.id, params.client_id))) throw new Missing('The user has no such app.');
    },
  }),
  operation({
    id: 'unlinkUser',
    summary: "Remove a user's link to an upstream, with its roles and the sign-ins that came through it",
    route: ['DELETE', '/users/{id}/links/{upstream}'],
    params: { ...userId, upstream: z.string() },
    conflict: 'The user comes from this upstream, or no admin would be left who can sign in.',
    run: ({ db, config }, { params }) => unlinkUser(db, params.id, params.upstream, keepingAnAdmin(config)),
  }),
  operation({
    id: 'getFactors',
    summary: "Show a user's second factors",
    route: ['GET', '/users/{id}/factors'],
    params: userId,
    answer: z.object({ totp_since: dateOrNull, passkeys: z.array(passkey), recovery_codes_left: z.int() }),
    async run({ db }, { params }) {
      await requireUserById(db, params.id);
      const { totpSince, recoveryCodesLeft } = await factorsOf(db, params.id);
      const passkeys = await passkeysOf(db, params.id);
      return {
        totp_since: totpSince,
        passkeys: passkeys.map((one) => ({ ...one, created_at: one.createdAt, used_at: one.usedAt })),
        recovery_codes_left: recoveryCodesLeft,
      };
    },
  }),
  operation({
    id: 'resetFactors',
    summary: "Remove a user's second factors and the links that they added, and end their sessions and tokens",
    route: ['DELETE', '/users/{id}/factors'],
    params: userId,
    needs: 'help',
    run: ({ db }, { params, staff }) => resetFactors(db, params.id, helping(staff, params.id)),
  }),
];
