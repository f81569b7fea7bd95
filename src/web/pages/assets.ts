import type Router from '@koa/router';
import type { Context } from 'koa';
import type { Logo } from '../../platform/config/logo.ts';
import type { Config } from '../../platform/config/types.ts';
import { apiRoute } from '../../platform/http/answers.ts';
import { assetUrl } from '../../platform/http/assets.ts';
import { SUBMIT_SCRIPT } from './frame.ts';
import { PASSKEY_SCRIPT } from './passkey-script.ts';
import { PASSWORD_SCRIPT } from './password-script.ts';
import { stylesheet } from './stylesheet.ts';

/** The files that pages load, with their addresses. `origin` is for pages that are shown on another host. */
export function assetsOf({ issuer, branding }: Config, origin: string) {
  const files = new Map<string, { type: string; content: string | Buffer }>();
  const add = (name: string, type: string, content: string | Buffer): string => {
    files.set(name, { type, content });
    return origin + assetUrl(issuer, name, content);
  };
  const image = (name: string, file: Logo | undefined): string | undefined =>
    file && add(name, file.type, file.content);
  const logo = image('logo', branding.logo);
  const urls = {
    stylesheet: add('style.css', 'text/css', stylesheet(branding.color)),
    theme: branding.css && add('theme.css', 'text/css', branding.css),
    submitScript: add('submit.js', 'text/javascript', SUBMIT_SCRIPT),
    passkeyScript: add('passkey.js', 'text/javascript', PASSKEY_SCRIPT),
    passwordScript: add('password.js', 'text/javascript', PASSWORD_SCRIPT),
    logo,
    darkLogo: image('logo-dark', branding.logo_dark),
    favicon: image('favicon', branding.favicon) ?? logo ?? 'data:,',
  };
  const addRoutes = (router: Router): void => {
    for (const [name, file] of files) router.get(`/assets/${name}`, apiRoute, (ctx) => sendAsset(ctx, file));
  };
  return { urls, addRoutes };
}

export function sendAsset(ctx: Context, { type, content }: { type: string; content: string | Buffer }): void {
  // An SVG that is opened by itself could otherwise run scripts on this origin.
  ctx.set({ 'Cache-Control': 'public, max-age=86400', 'Content-Security-Policy': 'sandbox' });
  ctx.type = type;
  ctx.body = content;
}

export type AssetUrls = ReturnType<typeof assetsOf>['urls'];
