import type { Context } from 'koa';
import { noteRefusal } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import type { Services } from '../services.ts';
import { SIGNED_OUT_MEANWHILE, WRONG_PASSWORD } from './causes.ts';
import { tellUser } from './notices.ts';
import { setPassword } from './set-password.ts';
import { signInWithPassword } from './sign-in.ts';
import { findUserById, type User } from './user.ts';

/** A guess like any at the sign-in page, so it can throw `Throttled`. */
export async function isOwnPassword(services: Services, ctx: Context, user: User, password: string): Promise<boolean> {
  const checked = await signInWithPassword(services, ctx, { name: user.username, password });
  if ('user' in checked && checked.user.id === user.id) return true;
  noteRefusal(ctx, WRONG_PASSWORD(), 'login_failed');
  return false;
}

/** For a user who has just given their current password. */
export async function changeOwnPassword(services: Services, user: User, password: string): Promise<void> {
  const { db, hasher, config } = services;
  await setPassword(db, hasher, config, user.id, password, async (tx) => {
    // Whoever knew the old password must not undo a reset that has overtaken this request.
    if ((await findUserById(tx, user.id))?.epoch !== user.epoch) {
      throw new Failure(409, 'expired', SIGNED_OUT_MEANWHILE());
    }
    await tellUser({ ...services, db: tx }, user, 'mail.password_changed');
  });
  services.announceSignOut();
}
