import type { Context } from 'koa';

/** A 303, so that a browser never sends a form on to where it is led (RFC 9700 4.12). */
export function seeOther(ctx: Context, url: string): void {
  ctx.status = 303;
  ctx.redirect(url);
}
