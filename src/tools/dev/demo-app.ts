import { randomBytes } from 'node:crypto';
import { decodeJwt } from 'jose';
import type { Context } from 'koa';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { digest } from '../../platform/store/sealing.ts';
import type { Web } from '../../web/feature.ts';
import { template } from '../../web/pages/blocks.ts';
import { DEMO_FAILED } from './causes.ts';
import { DEMO_CLIENT } from './config.ts';

const welcome = template<{ href: string }>(`
<p>Sign in with one of the demo logins that were printed in your terminal.</p>
<a class="button" href="<%= it.href %>">Sign in</a>`);

const result = template<{ idClaims: string; accessClaims: string; accessToken: string; signOut: string }>(`
<p>This page is a small app that used the authorization code flow with PKCE. These are the tokens that it got.</p>
<h2>ID token claims</h2>
<pre><%= it.idClaims %></pre>
<h2>Access token claims</h2>
<pre><%= it.accessClaims %></pre>
<h2>Access token</h2>
<pre id="access-token"><%= it.accessToken %></pre>
<a class="button" href="<%= it.signOut %>">Sign out</a>`);

/** A client that signs in over HTTP as any other would, and shows what it got. */
export function addDemoApp({ router, services: { config, clients, pages } }: Web): void {
  const url = (route: string, query?: Record<string, string>): string =>
    urlOf(config.issuer, query ? `${route}?${new URLSearchParams(query)}` : route);
  const client = { client_id: DEMO_CLIENT, redirect_uri: url('/demo/callback') };
  const cookieName = (state: unknown): string => `grantor_demo_${digest(String(state)).toString('hex', 0, 8)}`;
  const cookie = { path: '/demo', sameSite: 'lax', signed: false } as const;

  router.get('/', pages.route(), (ctx) => {
    pages.show(ctx, { title: 'The demo is running', body: welcome({ href: url('/demo') }) });
  });

  router.get('/demo', pages.route(), async (ctx) => {
    const firstApi = config.apis.get((await clients.find(DEMO_CLIENT))?.apis[0] ?? '');
    const state = randomBytes(16).toString('base64url');
    const verifier = randomBytes(32).toString('base64url');
    ctx.cookies.set(cookieName(state), verifier, { ...cookie, maxAge: 60 * 60 * 1000 });
    ctx.redirect(
      url('/authorize', {
        ...client,
        response_type: 'code',
        scope: ['openid profile email roles', ...(firstApi?.scopes.keys() ?? [])].join(' '),
        state,
        code_challenge: digest(verifier).toString('base64url'),
        code_challenge_method: 'S256',
      }),
    );
  });

  async function redeem(ctx: Context): Promise<{ id_token: string; access_token: string }> {
    const { code, state, error } = ctx.query;
    const verifier = ctx.cookies.get(cookieName(state), cookie);
    ctx.cookies.set(cookieName(state), null, cookie);
    if (error) throw new Failure(400, 'access_denied', DEMO_FAILED({ reason: 'The sign-in was refused.' }));
    if (!verifier)
      throw new Failure(
        400,
        'expired',
        DEMO_FAILED({ reason: 'This code has been used. Sign in again for new tokens.' }),
      );
    const form = { ...client, grant_type: 'authorization_code', code: String(code), code_verifier: verifier };
    const response = await fetch(url('/token'), { method: 'POST', body: new URLSearchParams(form) });
    const body = await response.text();
    if (!response.ok)
      throw new Failure(400, 'invalid_grant', DEMO_FAILED({ reason: `The token endpoint answered: ${body}` }));
    return JSON.parse(body);
  }

  router.get('/demo/callback', pages.route(), async (ctx) => {
    const tokens = await redeem(ctx);
    const claims = (token: string): string => JSON.stringify(decodeJwt(token), null, 2);
    const body = result({
      idClaims: claims(tokens.id_token),
      accessClaims: claims(tokens.access_token),
      accessToken: tokens.access_token,
      signOut: url('/logout', { id_token_hint: tokens.id_token, post_logout_redirect_uri: url('/') }),
    });
    pages.show(ctx, { title: 'You are signed in', body, wide: true });
  });
}
