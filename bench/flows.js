// The code flow has cookies and redirects, which wrk cannot follow. So Node drives it, on the same cores.
import { createHash } from 'node:crypto';
import { Agent } from '../test/support/agent.js';
import { BROWSERS, CALLBACK, CLIENT, USER } from './fixture.js';
import { send } from './http.js';
import { ask } from './wrk.js';

const VERIFIER = 'a-verifier-of-the-benchmark-that-is-long-enough';
const CHALLENGE = createHash('sha256').update(VERIFIER).digest('base64url');

/** It follows redirects to any port of loopback, since Hydra's login app has its own. */
export function newBrowser() {
  return new Agent({ fetch: send, url: () => 'http://127.0.0.1:' });
}

export function authorizeUrl({ authorize, userScope, api }) {
  const query = new URLSearchParams({
    client_id: CLIENT.id,
    response_type: 'code',
    redirect_uri: CALLBACK,
    scope: userScope,
    ...api,
    state: 'a-state-of-the-benchmark',
    code_challenge: CHALLENGE,
    code_challenge_method: 'S256',
  });
  return `${authorize}?${query}`;
}

async function redeem(server, page, signed) {
  const code = page.location?.searchParams.get('code');
  if (!code) throw new Error(`The run is void: a login ended with ${page.status} at ${page.location ?? page.url}.`);
  const form = { grant_type: 'authorization_code', code, redirect_uri: CALLBACK, code_verifier: VERIFIER };
  const tokens = await ask({ url: server.token, form, signed });
  if (!tokens.id_token || !tokens.refresh_token) throw new Error(`The run is void: ${server.token} left out a token.`);
  return tokens;
}

/** From `/authorize` to the tokens, through the sign-in page if the browser has no session. */
export async function codeFlow(server, browser, signed = false) {
  const page = await browser.authorize(authorizeUrl(server), { username: USER.name }, { password: USER.password });
  return redeem(server, page, signed);
}

/** The same for a browser that has a session. A sign-in page voids the run. */
export async function signedInFlow(server, browser) {
  return redeem(server, await browser.open(authorizeUrl(server)));
}

/** One after another, as a server may limit the passwords that it checks at once for one name. */
export async function signedInBrowsers(server, count = BROWSERS) {
  const browsers = Array.from({ length: count }, newBrowser);
  for (const browser of browsers) await codeFlow(server, browser, true);
  return browsers;
}

/** Gives a function that runs whole flows, for their `count`, `rate` and `p99` in ms. */
export async function prepareFlows({ server, signedIn, connections }, seconds) {
  const browsers = signedIn ? await signedInBrowsers(server, connections) : Array.from({ length: connections });
  return async () => {
    const times = [];
    const began = performance.now();
    const browse = async (browser) => {
      for (let start = began; start < began + seconds * 1000; start = performance.now()) {
        await (browser ? signedInFlow(server, browser) : codeFlow(server, newBrowser()));
        times.push(performance.now() - start);
      }
    };
    await Promise.all(browsers.map(browse));
    const count = times.length;
    const rate = (count * 1000) / (performance.now() - began);
    return { count, rate, p99: times.toSorted((a, b) => a - b)[Math.floor(count * 0.99)] };
  };
}
