// The code flow has cookies and redirects, which wrk cannot follow. So Node drives it, on the same cores.
import { createHash } from 'node:crypto';
import { Agent } from '../test/support/agent.js';
import { CALLBACK, CLIENT, SCOPE, USER } from './fixture.js';
import { ask } from './wrk.js';

const VERIFIER = 'a-verifier-of-the-benchmark-that-is-long-enough';
const BROWSERS = 8;

export function newBrowser({ url }) {
  return new Agent({ fetch: (to, init) => fetch(to, { ...init, redirect: 'manual' }), url: (path) => url + path });
}

export function authorizeUrl({ url }) {
  const query = new URLSearchParams({
    client_id: CLIENT.id,
    response_type: 'code',
    redirect_uri: CALLBACK,
    scope: `openid ${SCOPE}`,
    code_challenge: createHash('sha256').update(VERIFIER).digest('base64url'),
    code_challenge_method: 'S256',
  });
  return `${url}/authorize?${query}`;
}

/** From `/authorize` to the tokens, through the sign-in page if the browser has no session. */
export async function codeFlow(server, browser) {
  const page = await browser.authorize(authorizeUrl(server), { username: USER.name }, { password: USER.password });
  const code = page.location?.searchParams.get('code');
  if (!code) throw new Error(`The run is void: a login ended with ${page.status} at ${page.url}.`);
  const form = { grant_type: 'authorization_code', code, redirect_uri: CALLBACK, code_verifier: VERIFIER };
  return ask({ url: `${server.url}/token`, form });
}

/** Whole flows a second, and their p99 in ms. */
export async function driveFlows({ server, signedIn }, seconds) {
  const browsers = Array.from({ length: BROWSERS }, () => newBrowser(server));
  if (signedIn) await Promise.all(browsers.map((browser) => codeFlow(server, browser)));
  const times = [];
  const began = performance.now();
  const browse = async (browser) => {
    for (let start = began; start < began + seconds * 1000; start = performance.now()) {
      await codeFlow(server, signedIn ? browser : newBrowser(server));
      times.push(performance.now() - start);
    }
  };
  await Promise.all(browsers.map(browse));
  const rate = (times.length * 1000) / (performance.now() - began);
  return { rate, p99: times.toSorted((a, b) => a - b)[Math.floor(times.length * 0.99)] };
}
