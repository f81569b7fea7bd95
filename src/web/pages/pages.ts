import { createHash } from 'node:crypto';
import type Router from '@koa/router';
import type { Context, Middleware } from 'koa';
import { isStranger } from '../../core/clients/clients.ts';
import { identifiedClient, stateOf } from '../../oauth/request.ts';
import { isLoopbackHost } from '../../platform/config/address.ts';
import { isWebUri } from '../../platform/config/built-ins.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { answering, apiRoute, fail } from '../../platform/http/answers.ts';
import { type BodyLimit, OTHER_BODY, readForm } from '../../platform/http/body.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { basePath, urlOf } from '../../platform/http/issuer.ts';
import { text } from '../../platform/text/catalogue.ts';
import { FOREIGN_FORM } from '../causes.ts';
import { requireFormToken } from './form-token.ts';
import { type FormPost, failurePage, formPostPage, type Link, layout, type Page, SUBMIT_SCRIPT } from './frame.ts';
import { PASSKEY_SCRIPT } from './passkey-script.ts';
import { stylesheet } from './stylesheet.ts';

const headersWith = (assets: string): Record<string, string> => ({
  // No form-action: browsers apply it to the whole redirect chain, which ends wherever the app sends it.
  'Content-Security-Policy': `default-src 'none'; style-src ${assets}; img-src ${assets} data:; script-src ${assets}; base-uri 'none'; frame-ancestors 'none'`,
  'X-Frame-Options': 'DENY',
  // Not no-referrer, with which browsers send `Origin: null` on our own forms.
  'Referrer-Policy': 'same-origin',
  'Cache-Control': 'no-store',
});

interface FormHandlers {
  get?: (ctx: Context) => Promise<void> | void;
  /** Checking the form's token is left to it. */
  post?: (ctx: Context, fields: URLSearchParams) => Promise<void> | void;
}

export interface CheckedHandlers<Request> {
  get?: (request: Request) => Promise<void> | void;
  post?: (request: Request) => Promise<void> | void;
}

/** Gives every page the operator's branding, its headers, and the check that its forms come from our own origin. */
export class Pages {
  /** The address of the script that a page with a passkey button loads. */
  readonly passkeyScript: string;
  readonly #config: Config;
  readonly #css: string;
  readonly #headers: Record<string, string>;
  readonly #links: { stylesheet: string; script: string; logo: string | undefined };

  constructor(config: Config, assetOrigin = '') {
    this.#config = config;
    this.#headers = headersWith(assetOrigin || "'self'");
    this.#css = stylesheet(config.branding.color);
    const versioned = (name: string, content: string | Buffer): string =>
      `${assetOrigin}${basePath(config.issuer)}/assets/${name}?v=${createHash('sha256').update(content).digest('hex').slice(0, 10)}`;
    this.passkeyScript = versioned('passkey.js', PASSKEY_SCRIPT);
    const { logo } = config.branding;
    this.#links = {
      stylesheet: versioned('style.css', this.#css),
      script: versioned('submit.js', SUBMIT_SCRIPT),
      logo: logo && versioned('logo', logo.content),
    };
  }

  /** For pages that a proxy shows on a host of its own, where our stylesheet and logo need their full URLs. */
  forOtherHosts(): Pages {
    return new Pages(this.#config, new URL(this.#config.issuer).origin);
  }

  show(ctx: Context, page: Page): void {
    ctx.set(this.#headers);
    ctx.type = 'html';
    ctx.body = layout({
      ...page,
      ...this.#links,
      language: text('language.tag'),
      brand: this.#config.branding.name,
    }).html;
  }

  showFormPost(ctx: Context, post: FormPost): void {
    ctx.status = 'error' in post.fields ? 400 : 200;
    this.show(ctx, formPostPage(post, this.#links.script));
  }

  /** The way on is the given link, else the app that the request was for, else our own front page. */
  readonly showFailure = (ctx: Context, failure: Failure, link?: Link): void => {
    const { id } = exchangeOf(ctx);
    const client = stateOf(ctx).client ?? identifiedClient(ctx);
    const { issuer, branding } = this.#config;
    const home = { href: urlOf(issuer, '/'), text: text('error_page.go_home', { brand: branding.name }) };
    this.show(ctx, failurePage(failure, id, link ?? linkToApp(client) ?? home));
  };

  /** Answers with the page for an error, and a way on other than the usual one. */
  failWithLink(ctx: Context, error: unknown, link: Link | undefined): void {
    fail(ctx, error, (_ctx, failure) => this.showFailure(ctx, failure, link));
  }

  /** The first step of a route that a browser visits. */
  route(limit: BodyLimit = OTHER_BODY): Middleware {
    const guarded = answering(limit, this.showFailure);
    return (ctx, next) => {
      ctx.set(this.#headers);
      return guarded(ctx, next);
    };
  }

  /** Adds a page and the route that its form posts to, or either. */
  add(router: Router, route: string, { get, post }: FormHandlers): void {
    if (get) router.get(route, this.route(), (ctx) => get(ctx));
    if (post) router.post(route, this.route(), async (ctx) => post(ctx, await this.readOwnForm(ctx)));
  }

  /** For a page of a session or a login, which `find` looks up. If it finds none, it answers by itself. */
  addChecked<Request>(
    router: Router,
    route: string,
    { get, post }: CheckedHandlers<Request>,
    find: (ctx: Context, fields: URLSearchParams) => Promise<{ request: Request; csrfToken: string } | undefined>,
  ): void {
    const serve = async (ctx: Context, fields?: URLSearchParams): Promise<void> => {
      const found = await find(ctx, fields ?? new URLSearchParams());
      if (!found) return;
      if (fields) requireFormToken(fields, found.csrfToken);
      await (fields ? post : get)?.(found.request);
    };
    this.add(router, route, { get: get && serve, post: post && serve });
  }

  addAssetRoutes(router: Router): void {
    const serve = (path: string, type: string, content: string | Buffer): void => {
      router.get(path, apiRoute, (ctx) => {
        // An SVG that is opened by itself could otherwise run scripts on this origin.
        ctx.set({ 'Cache-Control': 'public, max-age=86400', 'Content-Security-Policy': 'sandbox' });
        ctx.type = type;
        ctx.body = content;
      });
    };
    serve('/assets/style.css', 'text/css', this.#css);
    serve('/assets/submit.js', 'text/javascript', SUBMIT_SCRIPT);
    serve('/assets/passkey.js', 'text/javascript', PASSKEY_SCRIPT);
    const { logo } = this.#config.branding;
    if (logo) serve('/assets/logo', logo.type, logo.content);
  }

  async readOwnForm(ctx: Context): Promise<URLSearchParams> {
    this.refuseForeignForm(ctx);
    return readForm(ctx);
  }

  /** Refuses a form that a browser says was sent from another site. Forms carry a token as well. */
  refuseForeignForm(ctx: Context): void {
    const origin = ctx.get('Origin');
    const site = ctx.get('Sec-Fetch-Site');
    // Behind a proxy that sets no-referrer, the origin is "null" on our own forms too.
    const foreign = origin && origin !== 'null' ? origin !== new URL(this.#config.issuer).origin : /-site$/.test(site);
    if (foreign) throw new Failure(403, 'invalid_request', FOREIGN_FORM());
  }
}

/** The front door of an app, taken from what the operator registered and never from the request. */
export function linkToApp(client: Client | undefined, used?: string): Link | undefined {
  const isSite = (uri: string): boolean =>
    isWebUri(uri) && (client?.application_type === 'web' || !isLoopbackHost(new URL(uri).hostname));
  const callback = (used === undefined ? client?.redirect_uris : [used])?.find(isSite);
  if (!client || !callback || isStranger(client)) return undefined;
  return { href: new URL('/', callback).href, text: text('action.back_to_app', { app: client.client_name }) };
}
