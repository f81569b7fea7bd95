import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Context } from 'koa';
import { basePath } from '../../../platform/http/issuer.ts';
import type { Sealer } from '../../../platform/store/sealing.ts';
import type { Services } from '../../services.ts';
import type { User } from '../user.ts';

const COOKIE = 'grantor_known';
/** The longest that browsers keep a cookie. Each sign-in renews it. */
const LIFE_MS = 400 * 24 * 60 * 60 * 1000;
const MAX_USERS = 8;
/** A random id, the user's epoch, and a MAC over both and the user's id. So the cookie names nobody. */
const MARK = /^[\w-]{16}\.\d{1,10}\.[\w-]{43}$/;

type Owner = Pick<User, 'id' | 'epoch'>;

/** One for each user who has signed in with this browser, the latest first. None has been verified. */
export function marksOf(ctx: Pick<Context, 'cookies'>): string[] {
  const cookie = ctx.cookies.get(COOKIE, { signed: false }) ?? '';
  return cookie.split('~', MAX_USERS).filter((mark) => MARK.test(mark));
}

function signed(key: Buffer, userId: string, text: string): string {
  return `${text}.${createHmac('sha256', key).update(`${text}.${userId}`).digest('base64url')}`;
}

function markFor(sealer: Sealer, marks: string[], userId: string): string | undefined {
  const keys = sealer.derive(COOKIE);
  return marks.find((mark) => {
    const text = mark.slice(0, mark.lastIndexOf('.'));
    return keys.some((key) => timingSafeEqual(Buffer.from(signed(key, userId, text)), Buffer.from(mark)));
  });
}

/**
 * Names the allowance of a browser that has signed in as this user. Browsers from before the user's sign-ins were last
 * ended share one, so that whoever once had the password gains nothing by having collected cookies.
 */
export function knownBrowser(sealer: Sealer, marks: string[], user: Owner): string | undefined {
  const [id, epoch] = markFor(sealer, marks, user.id)?.split('.') ?? [];
  return id && (Number(epoch) === user.epoch ? id : 'earlier');
}

export function rememberBrowser({ config, sealer }: Services, ctx: Context, user: Owner): void {
  const marks = marksOf(ctx);
  const old = markFor(sealer, marks, user.id);
  const text = `${old?.split('.')[0] ?? randomBytes(12).toString('base64url')}.${user.epoch}`;
  const current = signed(sealer.derive(COOKIE)[0], user.id, text);
  const value = [current, ...marks.filter((mark) => mark !== old)].slice(0, MAX_USERS).join('~');
  const path = basePath(config.issuer) || '/';
  ctx.cookies.set(COOKIE, value, { path, maxAge: LIFE_MS, httpOnly: true, sameSite: 'lax', signed: false });
}
