import { decodeJwt } from 'jose';
import { Agent } from './agent.js';
import { confidential, secretOf } from './fixture.js';
import { useServer } from './server.js';

/** The target of the link with this text. */
export function linkTo(page, text) {
  const href = new RegExp(`<a [^>]*href="([^"]*)"[^>]*>(?:<svg.*?</svg>)?${text}</a>`).exec(page.text)?.[1];
  if (!href) throw new Error(`No link "${text}" in this answer (${page.status}):\n${page.text}`);
  return href.replaceAll('&amp;', '&');
}

/** Opens the sign-in page and follows a button. The answer is the redirect to the upstream, if that is up. */
export async function leaveFor(name, agent, params) {
  const page = await agent.open(agent.remote.authorizeUrl({ scope: 'openid profile email roles', ...params }));
  return agent.open(linkTo(page, `Sign in with ${name}`));
}

/** The ID token's claims, from the redirect that ends a login. */
export async function claimsAfter(server, page) {
  const code = page.location?.searchParams.get('code');
  if (!code) throw new Error(`No code: ${page.status} ${await server.reasonOf(page)}`);
  return decodeJwt((await server.redeem(code)).body.id_token);
}

/** A Grantor whose upstream `work` is a second Grantor. `more` gives further upstreams, from the first one's settings. */
export function useFederation(more = () => []) {
  const work = useServer();
  const server = useServer();
  const connect = async () => {
    const oidc = {
      id: 'work',
      type: 'oidc',
      name: 'Work',
      issuer: work.issuer,
      client_id: 'downstream',
      client_secret: secretOf('downstream'),
      scope: 'openid profile email groups',
      roles: { staff: 'editor' },
    };
    const upstreams = [oidc, ...(await more(oidc))];
    const redirect_uris = upstreams.map(({ id }) => server.url(`/upstream/${id}/callback`));
    await work.restart({ apis: [], clients: [confidential('downstream', { redirect_uris })] });
    await server.restart({ upstreams });
  };
  /** Signs in at the upstream, and gives the callback URL that it sends the browser to. */
  const answerOf = async (left, user, agent = new Agent(work)) => (await agent.authorize(left.location, user)).location;
  return { work, server, connect, answerOf };
}
