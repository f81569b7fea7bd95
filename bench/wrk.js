import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { succeed } from '../scripts/trial.js';
import { CLIENT } from './fixture.js';
import { send } from './http.js';

export const basicOf = ({ id, secret }) => `Basic ${btoa(`${id}:${secret}`)}`;
const BASIC = basicOf(CLIENT);
const script = (name) => fileURLToPath(new URL(name, import.meta.url));

export function post({ url, form, authorization = BASIC }) {
  const headers = authorization ? { authorization } : {};
  return send(url, { method: 'POST', headers, body: new URLSearchParams(form) });
}

function isSignedAlike(token) {
  const [header, , signature] = token.split('.').map((part) => Buffer.from(part, 'base64url'));
  return signature?.length === 256 && JSON.parse(header).alg === 'RS256';
}

/**
 * Sends a request once. Throws unless the answer holds a token, or says that one is active. With `signed`, its tokens
 * must be of the kind that all sides are compared on.
 */
export async function ask(request) {
  const answer = await (await post(request)).json();
  if (!answer.access_token && !answer.active) throw new Error(`${request.url} answered ${JSON.stringify(answer)}`);
  for (const token of [answer.access_token, answer.id_token]) {
    if (token && request.signed && !isSignedAlike(token))
      throw new Error(`${request.url} gave no RS256 JWT of 2048 bits.`);
  }
  return answer;
}

async function runWrk({ url, connections = 32 }, seconds, options, args = []) {
  const load = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '10s'];
  const lines = (await succeed(['wrk', ...load, ...options, url, '--', ...args])).trim().split('\n');
  const { failed, ...result } = JSON.parse(lines.at(-1));
  if (failed > 0) throw new Error(`The run is void: ${failed} requests to ${url} failed.\n${lines.join('\n')}`);
  return result;
}

/**
 * Gives a function that runs the load, for its `count`, `rate` and `p99` in ms. One failed request voids the run.
 * `tokens` gives values for the form's last field, which take turns; if each works once and they run out, the result is
 * `short`. A request with `headers` is a GET.
 */
export async function prepareWrk(request, seconds, folder, wanted) {
  const { form, headers, tokens, authorization = BASIC, expected = '"active":true' } = request;
  if (headers) {
    const options = Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
    return () => runWrk(request, seconds, [...options, '-s', script('post.lua')]);
  }
  const args = [String(new URLSearchParams(form)), authorization];
  if (tokens) {
    const file = join(folder, 'tokens');
    writeFileSync(file, (await tokens(wanted)).join('\n'));
    return () => runWrk(request, seconds, ['-s', script('each.lua')], [...args, file, expected]);
  }
  return async () => {
    const result = await runWrk(request, seconds, ['-s', script('post.lua')], args);
    // `post.lua` sees only the status, and that is 200 for a token that is not active too.
    await ask(request);
    return result;
  };
}
