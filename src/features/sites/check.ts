import type { IncomingMessage } from 'node:http';
import { clientIdOfSite, listSites, SITE_CALLBACK } from '../../core/clients/sites.ts';
import type { Services } from '../../core/services.ts';
import { type SiteGrantCheck, siteGrantCheck } from '../../core/tokens/site-grants.ts';
import type { User } from '../../core/users/user.ts';
import type { Cause } from '../../platform/cause.ts';
import type { Site } from '../../platform/config/types.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { listed } from '../../platform/text/wording.ts';
import { NO_SITE_COOKIE, UNKNOWN_SITE } from './causes.ts';
import { SiteCookies } from './cookies.ts';
import { isPublicPath } from './paths.ts';
import { type Visit, visitOf } from './visit.ts';

export const SITE_SIGN_OUT = '/_grantor/sign-out';

/** A visitor's request to a site. */
export interface AtSite {
  site: Site;
  cookies: SiteCookies;
  visit: Visit;
}

/** With a public path, `user` is unset. */
type Standing = { is: 'let in'; user?: User } | { is: 'kept out'; cause: Cause };
export type Verdict = AtSite & (Standing | { is: 'callback' } | { is: 'sign-out' });

/** The decision on a proxy's request, for one config. */
export class SiteCheck {
  readonly #byOrigin: Map<string, Omit<AtSite, 'visit'>>;
  readonly #origins: string;
  readonly #checkGrant: SiteGrantCheck;

  constructor(services: Services) {
    const { config, sealer } = services;
    this.#byOrigin = new Map(
      listSites(config).map((site) => [site.url, { site, cookies: new SiteCookies(site, sealer) }]),
    );
    this.#origins = listed([...this.#byOrigin.keys()]);
    this.#checkGrant = siteGrantCheck(services);
  }

  async judge(req: IncomingMessage): Promise<Verdict> {
    const visit = visitOf(req);
    const found = this.#byOrigin.get(visit.origin);
    if (!found) throw new Failure(403, 'access_denied', UNKNOWN_SITE({ origin: visit.origin, sites: this.#origins }));
    const { site, cookies } = found;
    exchangeOf({ req }).client = clientIdOfSite(site);
    if (visit.path === SITE_CALLBACK) return { site, cookies, visit, is: 'callback' };
    if (visit.path === SITE_SIGN_OUT) return { site, cookies, visit, is: 'sign-out' };
    if (isPublicPath(site, visit.path)) return { site, cookies, visit, is: 'let in' };
    return { site, cookies, visit, ...(await this.byCookie(req, cookies)) };
  }

  async byCookie(req: IncomingMessage, cookies: SiteCookies): Promise<Standing> {
    const grantId = cookies.grantIn(req);
    if (!grantId) return { is: 'kept out', cause: NO_SITE_COOKIE() };
    const found = await this.#checkGrant(grantId);
    exchangeOf({ req }).user = 'inactive' in found ? found.userId : found.user.id;
    return 'inactive' in found ? { is: 'kept out', cause: found.inactive } : { is: 'let in', user: found.user };
  }
}
