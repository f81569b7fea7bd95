import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { succeed } from '../scripts/trial.js';
import { CLIENT } from './fixture.js';

const BASIC = `Basic ${btoa(`${CLIENT.id}:${CLIENT.secret}`)}`;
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

/**
 * Requests a second, and the p99 in ms. One failed request voids the run. `tokens` gives values for the form's last
 * field, which take turns.
 */
export async function drive(request, seconds, folder) {
  const { url, form, tokens, authorization = BASIC, connections = 32 } = request;
  const load = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '10s'];
  const args = [url, '--', String(new URLSearchParams(form)), authorization];
  if (tokens) {
    args.push(join(folder, 'tokens'));
    writeFileSync(args.at(-1), (await tokens()).join('\n'));
  }
  const output = await succeed(['wrk', ...load, '-s', script(tokens ? 'each.lua' : 'post.lua'), ...args]);
  const { rate, p99, failed } = JSON.parse(output.trim().split('\n').at(-1));
  if (failed > 0) throw new Error(`The run is void: ${failed} requests to ${url} failed.`);
  // `post.lua` sees only the status, and that is 200 for a token that is not active too.
  if (!tokens) await ask(request);
  return { rate, p99 };
}
