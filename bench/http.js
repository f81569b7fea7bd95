// The part of fetch that the benchmark needs, on node:http with keep-alive, which costs the shared cores far less.
import { Agent, request } from 'node:http';

// Below the five seconds after which a Node server closes an idle connection.
const agent = new Agent({ keepAlive: true, timeout: 3000 });

export function send(url, { method = 'GET', headers, body } = {}) {
  const type = body instanceof URLSearchParams && { 'content-type': 'application/x-www-form-urlencoded' };
  return new Promise((resolve, reject) => {
    const sent = request(url, { agent, method, headers: { ...type, ...headers } }, (answer) => {
      let text = '';
      answer.setEncoding('utf8').on('error', reject);
      answer.on('data', (chunk) => (text += chunk));
      answer.on('end', () =>
        resolve({
          status: answer.statusCode,
          headers: { get: (name) => answer.headers[name], getSetCookie: () => answer.headers['set-cookie'] ?? [] },
          text: () => text,
          json: () => JSON.parse(text),
        }),
      );
    });
    sent.on('error', reject).end(body?.toString());
  });
}

/** Calls a JSON API, and throws unless it agrees. */
export async function call(method, url, body) {
  const answer = await send(url, {
    method,
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
  if (answer.status >= 300) throw new Error(`${method} ${url} answered ${answer.status}: ${answer.text()}`);
  return answer.json();
}
