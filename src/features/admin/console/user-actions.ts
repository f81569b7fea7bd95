import { endUserSession } from '../../../core/tokens/user-sessions.ts';
import { deleteUser, disableUser, enableUser, giveRole, signOutUser, takeRole } from '../../../core/users/changes.ts';
import { resetFactors } from '../../../core/users/factors/factors.ts';
import { isLastAdmin, keepingAnAdmin } from '../../../core/users/last-admin.ts';
import { sendResetLink } from '../../../core/users/reset-link.ts';
import { helping, requireMayHelp } from '../../../core/users/staff.ts';
import { unlinkUser } from '../../../core/users/upstream-links.ts';
import type { User } from '../../../core/users/user.ts';
import { ADMIN_ROLE, SUPPORT_ROLE } from '../../../platform/config/built-ins.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import { redirectTo, type SignedInRequest } from '../../../web/account/gate.ts';
import {
  type AdminGate,
  type ConsoleHandlers,
  confirmAt,
  fromSegment,
  notFound,
  userRoute,
} from '../../../web/console/frame.ts';
import { type ActionForm, addActionForm } from './action-form.ts';
import { userIn } from './user.ts';

const ROUTE = '/admin/users/:name';
const LAST_ADMIN = `This is the only administrator. Give ${ADMIN_ROLE} to somebody else first.`;

type UserAction = (request: SignedInRequest, user: User) => Promise<Omit<ActionForm, 'back'>>;

/** For the page that asks. What holds against a race is `keepAnAdmin`, in the change's transaction. */
async function obstacleFor({ services }: SignedInRequest, user: User): Promise<string | undefined> {
  return (await isLastAdmin(services.db, services.config, user.id)) ? LAST_ADMIN : undefined;
}

function keepAnAdmin({ services }: SignedInRequest, user: User): (tx: Queryable) => Promise<void> {
  return async (tx) => {
    if (await isLastAdmin(tx, services.config, user.id)) throw new Refusal(LAST_ADMIN);
  };
}

const disable: UserAction = async (request, user) => ({
  title: `Disable ${user.username}?`,
  text: 'Their sessions and tokens end now, and they cannot sign in until they are enabled again.',
  obstacle: await obstacleFor(request, user),
  button: 'Disable user',
  done: 'disabled',
  act: () => disableUser(request.services.db, user.id, keepAnAdmin(request, user)),
});

const remove: UserAction = async (request, user) => ({
  title: `Delete ${user.username}?`,
  text: 'Their profile, roles, second factors, sessions and tokens go for good. This cannot be undone.',
  obstacle: await obstacleFor(request, user),
  button: 'Delete user',
  done: 'deleted',
  act: () => deleteUser(request.services.db, user.id, keepAnAdmin(request, user)),
  after: () => '/admin/users',
});

const signOut: UserAction = async ({ services, user: staff }, user) => ({
  title: `End all sessions of ${user.username}?`,
  text: 'They are signed out in every browser and app, and their tokens end. They can sign in again.',
  button: 'End all sessions',
  done: 'signed-out',
  act: () => signOutUser(services.db, user.id, helping(staff, user.id)),
});

const endSession: UserAction = async ({ services, ctx }, user) => ({
  title: `End this session of ${user.username}?`,
  text: 'That browser is signed out, and the access that apps got through it ends.',
  button: 'End session',
  done: 'session',
  act: () => endUserSession(services.db, user.id, fromSegment(ctx.params.session ?? '')),
});

const factors: UserAction = async ({ services, user: staff }, user) => ({
  title: `Reset the second factors of ${user.username}?`,
  text: `${user.mustEnrol ? 'They no longer have to replace the second factor that they had before the import' : 'Their authenticator app, passkeys and recovery codes are removed'}, the accounts that they linked are unlinked, and their sessions and tokens end. Make sure first that it is really they who ask.`,
  button: 'Reset second factors',
  done: 'factors',
  act: () => resetFactors(services.db, user.id, helping(staff, user.id)),
});

const unlink: UserAction = async ({ services, ctx }, user) => {
  const upstream = fromSegment(ctx.params.upstream ?? '');
  if (!user.links.some((link) => link.upstream === upstream)) throw notFound('link of this user');
  return {
    title: `Unlink ${upstream} from ${user.username}?`,
    text: 'That account no longer signs them in. The roles that it gave go, and so do the sign-ins that came through it.',
    button: 'Unlink',
    done: 'unlinked',
    act: () => unlinkUser(services.db, user.id, upstream, keepingAnAdmin(services.config)),
  };
};

const makeAdmin: UserAction = async ({ services }, user) => ({
  title: `Make ${user.username} an administrator?`,
  text: `With ${ADMIN_ROLE} they can change every user, role and key, and take your own access away.`,
  button: 'Make administrator',
  done: 'given',
  act: () => giveRole(services.db, user.id, ADMIN_ROLE),
});

const makeSupporter: UserAction = async ({ services }, user) => ({
  title: `Make ${user.username} a supporter?`,
  text: `With ${SUPPORT_ROLE} they can see everything here. They can unlock and sign out users, reset their second factors and have a reset link mailed to them, but not for an admin or a supporter.`,
  button: 'Make supporter',
  danger: false,
  done: 'given',
  act: () => giveRole(services.db, user.id, SUPPORT_ROLE),
});

const take: UserAction = async (request, user) => {
  const role = fromSegment(request.ctx.params.role ?? '');
  if (!user.roles.includes(role)) throw notFound('role of this user');
  const demotes = role === ADMIN_ROLE;
  return {
    title: `Take ${role} from ${user.username}?`,
    text: 'It stops counting here at once, and new tokens will not carry it, unless another of their roles includes it.',
    obstacle: demotes ? await obstacleFor(request, user) : undefined,
    button: 'Take role away',
    done: 'taken',
    act: () => takeRole(request.services.db, user.id, role, demotes ? keepAnAdmin(request, user) : undefined),
    after: () => (demotes && user.id === request.user.id ? '/account' : userRoute(user.id)),
  };
};

async function give(request: SignedInRequest): Promise<void> {
  const { id } = await userIn(request);
  const role = request.fields.get('role') ?? '';
  if (role === ADMIN_ROLE) return redirectTo(request, userRoute(id, 'make-admin'));
  if (role === SUPPORT_ROLE) return redirectTo(request, userRoute(id, 'make-supporter'));
  await giveRole(request.services.db, id, role);
  confirmAt(request, userRoute(id), 'given');
}

async function enable(request: SignedInRequest): Promise<void> {
  const { id } = await userIn(request);
  await enableUser(request.services.db, id);
  confirmAt(request, userRoute(id), 'enabled');
}

async function unlock(request: SignedInRequest): Promise<void> {
  const user = await userIn(request);
  await request.services.throttle.unlock(user, request.user);
  confirmAt(request, userRoute(user.id), 'unlocked');
}

async function resetLink(request: SignedInRequest): Promise<void> {
  const { id } = await userIn(request);
  await sendResetLink(request.services, request.user, id);
  confirmAt(request, userRoute(id), 'reset-link');
}

export function addUserActions(gate: AdminGate): void {
  const add = (path: string, action: UserAction, options?: Pick<ConsoleHandlers, 'fresh' | 'needs'>): void => {
    const describe = async (request: SignedInRequest): Promise<ActionForm> => {
      const user = await userIn(request);
      requireMayHelp(request.user, user);
      return { back: userRoute(user.id), danger: true, ...(await action(request, user)) };
    };
    addActionForm(gate, `${ROUTE}/${path}`, describe, options);
  };
  add('disable', disable);
  add('delete', remove);
  add('sign-out', signOut, { needs: 'help' });
  add('sessions/:session/end', endSession, { needs: 'help' });
  add('roles/:role/take', take);
  add('links/:upstream/unlink', unlink);
  add('factors', factors, { fresh: true, needs: 'help' });
  add('make-admin', makeAdmin, { fresh: true });
  add('make-supporter', makeSupporter, { fresh: true });
  gate.add(`${ROUTE}/roles`, { post: give });
  gate.add(`${ROUTE}/enable`, { post: enable });
  gate.add(`${ROUTE}/unlock`, { post: unlock, needs: 'help' });
  gate.add(`${ROUTE}/reset-link`, { post: resetLink, needs: 'help' });
}
