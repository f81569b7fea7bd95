import type Router from '@koa/router';
import type { Context, Middleware } from 'koa';
import { isStranger } from '../../core/clients/clients.ts';
import { identifiedClient, stateOf } from '../../oauth/request.ts';
import { isLoopbackHost } from '../../platform/config/address.ts';
import { isWebUri } from '../../platform/config/built-ins.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { answering, fail } from '../../platform/http/answers.ts';
import { brandLinks } from '../../platform/http/assets.ts';
import { type BodyLimit, OTHER_BODY, readForm } from '../../platform/http/body.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { text } from '../../platform/text/catalogue.ts';
import { currentLanguage, otherLanguages } from '../../platform/text/reader.ts';
import { FOREIGN_FORM } from '../causes.ts';
import { assetsOf } from './assets.ts';
import { requireFormToken } from './form-token.ts';
import { type FormPost, failurePage, formPostPage, type Link, layout, type Page } from './frame.ts';
import { addLanguageRoute, inReadersLanguage } from './languages.ts';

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
  readonly #headers: Record<string, string>;
  readonly #assets: ReturnType<typeof assetsOf>;
  readonly #isOnOwnHost: boolean;

  constructor(config: Config, assetOrigin = '') {
    this.#config = config;
    this.#headers = headersWith(assetOrigin || "'self'");
    this.#assets = assetsOf(config, assetOrigin);
    this.#isOnOwnHost = !assetOrigin;
    this.passkeyScript = this.#assets.urls.passkeyScript;
  }

  /** For pages that a proxy shows on a host of its own, where our stylesheet and logo need their full URLs. */
  forOtherHosts(): Pages {
    return new Pages(this.#config, new URL(this.#config.issuer).origin);
  }

  show(ctx: Context, page: Page): void {
    const { issuer, branding } = this.#config;
    // After a choice the page is opened again, which would lose the answer to a form.
    const languages = (this.#isOnOwnHost && ctx.method === 'GET' ? otherLanguages() : []).map(({ tag, name }) => ({
      tag,
      text: name,
      href: urlOf(issuer, `/language/${tag}`),
    }));
    ctx.set(this.#headers);
    ctx.type = 'html';
    ctx.body = layout(page, {
      ...this.#assets.urls,
      language: currentLanguage(),
      languages,
      brand: branding.name,
      named: !branding.logo || branding.name_beside_logo === true,
      links: brandLinks(branding),
    }).html;
  }

  showFormPost(ctx: Context, post: FormPost): void {
    ctx.status = 'error' in post.fields ? 400 : 200;
    this.show(ctx, formPostPage(post, this.#assets.urls.submitScript));
  }

  /** The way on is the given link, else the app that the request was for, else our own front page. */
  readonly showFailure = (ctx: Context, failure: Failure, link?: Link): void => {
    const { id } = exchangeOf(ctx);
    const client = stateOf(ctx).client ?? identifiedClient(ctx);
    const { issuer, branding } = this.#config;
    const home = { href: urlOf(issuer, '/'), text: text('error_page.go_home', { brand: branding.name }) };
    this.show(ctx, failurePage(failure, id, link ?? linkToApp(client) ?? home));
  };

  /** For a request that met no route, and so has no language yet. */
  readonly showUnrouted = (ctx: Context, { status, code, cause }: Failure): void =>
    inReadersLanguage(this.#config, ctx, () => this.showFailure(ctx, new Failure(status, code, cause)));

  /** Answers with the page for an error, and a way on other than the usual one. */
  failWithLink(ctx: Context, error: unknown, link: Link | undefined): void {
    fail(ctx, error, (_ctx, failure) => this.showFailure(ctx, failure, link));
  }

  /** The first step of a route that a browser visits. */
  route(limit: BodyLimit = OTHER_BODY): Middleware {
    const guarded = answering(limit, this.showFailure);
    return (ctx, next) => {
      ctx.set(this.#headers);
      return inReadersLanguage(this.#config, ctx, () => guarded(ctx, next));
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

  addOwnRoutes(router: Router): void {
    this.#assets.addRoutes(router);
    addLanguageRoute(router, this.#config);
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
