// How a request says which language its reader wants.
import type Router from '@koa/router';
import type { Context } from 'koa';
import { languagesOf } from '../../platform/config/messages.ts';
import type { Config } from '../../platform/config/types.ts';
import { apiRoute, seeOther } from '../../platform/http/answers.ts';
import { cookieScope, urlOf } from '../../platform/http/issuer.ts';
import { forReader, noteWish } from '../../platform/text/reader.ts';

const YEAR_MS = 365 * 86_400_000;

function cookieOf({ issuer }: Config) {
  const { prefix, path } = cookieScope(issuer);
  return { name: `${prefix}grantor_language`, options: { path, sameSite: 'lax', signed: false } as const };
}

export function noteAppsWish(uiLocales: unknown): void {
  if (typeof uiLocales === 'string') noteWish('app', uiLocales.trim().split(/[\s,]+/));
}

export function noteUsersWish(user: { attributes: Record<string, unknown> } | undefined): void {
  noteWish('account', [user?.attributes.locale]);
}

export function inReadersLanguage<T>(config: Config, ctx: Context, work: () => T): T {
  return forReader(languagesOf(config), () => {
    const { name, options } = cookieOf(config);
    noteAppsWish(ctx.query.ui_locales);
    noteWish('choice', [ctx.cookies.get(name, options)]);
    noteWish('browser', ctx.acceptsLanguages());
    return work();
  });
}

/** With no `tag`, this browser forgets its choice. */
export function chooseLanguage(config: Config, ctx: Context, tag: string | undefined): void {
  const { name, options } = cookieOf(config);
  ctx.cookies.set(name, tag ?? null, { ...options, maxAge: tag ? YEAR_MS : undefined });
}

/** Where the links at the foot of a page lead. The way back is the `Referer`, so that no page has to repeat its own URL. */
export function addLanguageRoute(router: Router, config: Config): void {
  const home = new URL(urlOf(config.issuer, '/')).href;
  router.get('/language/:tag', apiRoute, (ctx) => {
    const language = languagesOf(config).find([ctx.params.tag]);
    if (language) chooseLanguage(config, ctx, language.tag);
    const from = URL.parse(ctx.get('Referer'))?.href;
    ctx.set('Cache-Control', 'no-store');
    seeOther(ctx, from?.startsWith(home) && !from.startsWith(`${home}language/`) ? from : home);
  });
}
