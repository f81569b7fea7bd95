// The two cookies on a site's host. An answer sets at most one, since nginx's auth_request passes on only the first.
import { createHmac, hash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Site } from '../../platform/config/types.ts';
import type { Sealer } from '../../platform/store/sealing.ts';

const SIGNED_GRANT = /^([\da-f-]{36})\.([\w-]{43})$/;
const BINDER = /^[\w-]{22}$/;
/** Long enough to register and wait for a mail. */
const BINDER_SECONDS = 24 * 60 * 60;
/** All of ours, since a host's ports share their cookies and Grantor may be at one of them. */
const OURS = /^(__Host-|__Secure-)?grantor[_.]/;

/** The header `Cookie` for the app, whose logs and error reports must not hold a way in. */
export function appCookies({ headers }: IncomingMessage): string {
  const pairs = headers.cookie?.split(';').map((part) => part.replace(/^[ \t]+/, '')) ?? [];
  return pairs.filter((pair) => pair && !OURS.test(pair)).join('; ');
}

function cookiesOf({ headers }: IncomingMessage, start: string): [name: string, value: string][] {
  const found: [string, string][] = [];
  for (const part of headers.cookie?.split(';') ?? []) {
    const pair = part.trim();
    const mark = pair.indexOf('=');
    if (mark > 0 && pair.startsWith(start)) found.push([pair.slice(0, mark), pair.slice(mark + 1)]);
  }
  return found;
}

export class SiteCookies {
  readonly #site: Site;
  readonly #keys: ReturnType<Sealer['derive']>;
  readonly #name: string;
  readonly #binderPrefix: string;
  readonly #attributes: string;

  constructor(site: Site, sealer: Sealer) {
    const isSecure = site.url.startsWith('https:');
    // The prefix keeps a sibling domain from planting a cookie. Cookies ignore ports, so the name has the site's id.
    const prefix = isSecure ? '__Host-' : '';
    this.#site = site;
    this.#keys = sealer.derive('site cookies');
    this.#name = `${prefix}grantor_site_${site.id}`;
    this.#binderPrefix = `${prefix}grantor_start_`;
    this.#attributes = `Path=/; HttpOnly; SameSite=Lax${isSecure ? '; Secure' : ''}`;
  }

  /** The grant of a cookie that was made for this site, at this URL. */
  grantIn(req: IncomingMessage): string | undefined {
    for (const [name, value] of cookiesOf(req, this.#name)) {
      const [, grantId, tag] = SIGNED_GRANT.exec(value) ?? [];
      if (name !== this.#name || !grantId || !tag) continue;
      const given = Buffer.from(tag);
      if (this.#keys.some((key) => timingSafeEqual(Buffer.from(this.#tag(key, grantId)), given))) return grantId;
    }
    return undefined;
  }

  signedIn(grantId: string): string {
    return `${this.#name}=${grantId}.${this.#tag(this.#keys[0], grantId)}; ${this.#attributes}`;
  }

  signedOut(): string {
    return `${this.#name}=; Max-Age=0; ${this.#attributes}`;
  }

  /**
   * Ties a sign-in to this browser, by a random cookie from which its PKCE verifier follows. Tabs that begin at once
   * each get one, under a name of its own so that none replaces another. Later ones use what is there.
   */
  begin(req: IncomingMessage, state: string): { cookie: string; challenge: string } {
    const random = (bytes: number): string => randomBytes(bytes).toString('base64url');
    const [name, binder] = this.#binders(req)[0] ?? [this.#binderPrefix + random(6), random(16)];
    return {
      cookie: `${name}=${binder}; Max-Age=${BINDER_SECONDS}; ${this.#attributes}`,
      challenge: this.#challenge(binder, state),
    };
  }

  /** Those with which this browser can have begun a sign-in with this `state`. */
  challengesOf(req: IncomingMessage, state: string): string[] {
    return this.#binders(req).map(([, binder]) => this.#challenge(binder, state));
  }

  #binders(req: IncomingMessage): [string, string][] {
    return cookiesOf(req, this.#binderPrefix).filter(
      ([name, value]) => /^[\w-]{1,40}$/.test(name) && BINDER.test(value),
    );
  }

  #challenge(binder: string, state: string): string {
    return hash('sha256', `${this.#site.url} ${binder} ${state}`, 'base64url');
  }

  #tag(key: Buffer, grantId: string): string {
    return createHmac('sha256', key).update(`${this.#site.id} ${this.#site.url} ${grantId}`).digest('base64url');
  }
}
