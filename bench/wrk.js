import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { succeed } from '../scripts/trial.js';
import { CLIENT } from './fixture.js';

export const basicOf = ({ id, secret }) => `Basic ${btoa(`${id}:${secret}`)}`;
const BASIC = basicOf(CLIENT);
const script = (name) => fileURLToPath(new URL(name, import.meta.url));

export function post({ url, form, authorization = BASIC }) {
  return fetch(url, { method: 'POST', headers: { Authorization: authorization }, body: new URLSearchParams(form) });
}

/** Sends a request once. Throws unless the answer holds a token, or says that one is active. */
export async function ask(request) {
  const answer = await (await post(request)).json();
  if (!answer.access_token && !answer.active) throw new Error(`${request.url} answered ${JSON.stringify(answer)}`);
  return answer;
}

async function runWrk({ url, connections = 32 }, seconds, options, args = []) {
  const load = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '10s'];
  const output = await succeed(['wrk', ...load, ...options, url, '--', ...args]);
  const { rate, p99, failed } = JSON.parse(output.trim().split('\n').at(-1));
  if (failed > 0) throw new Error(`The run is void: ${failed} requests to ${url} failed.`);
  return { rate, p99 };
}

/**
 * Requests a second, and the p99 in ms. One failed request voids the run. `tokens` gives values for the form's last
 * field, which take turns. A request with `headers` is a GET.
 */
export async function drive(request, seconds, folder) {
  const { form, headers, tokens, authorization = BASIC } = request;
  if (headers) {
    const options = Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
    return runWrk(request, seconds, [...options, '-s', script('post.lua')]);
  }
  const args = [String(new URLSearchParams(form)), authorization];
  if (tokens) {
    args.push(join(folder, 'tokens'));
    writeFileSync(args.at(-1), (await tokens()).join('\n'));
  }
  const result = await runWrk(request, seconds, ['-s', script(tokens ? 'each.lua' : 'post.lua')], args);
  // `post.lua` sees only the status, and that is 200 for a token that is not active too.
  if (!tokens) await ask(request);
  return result;
}
