import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { caller, tokenOf } from '../admin/api-caller.js';
import { formsOf } from '../support/agent.js';
import { PASSWORD, secretOf } from '../support/fixture.js';
import { basic } from '../support/remote.js';
import { KIB, limit, MIB, QUICK } from './capped.js';

const GRANT = 'grant_type=client_credentials&pad=';
const FORM = 'application/x-www-form-urlencoded';

/** Sends `parts` until the server answers, and gives the answer's first packet. */
function send(server, parts) {
  const socket = connect(new URL(server.origin).port, '127.0.0.1');
  const source = Readable.from(parts);
  source.pipe(socket, { end: false });
  return new Promise((resolve, reject) => {
    socket.once('data', (bytes) => resolve(String(bytes))).on('error', reject);
    socket.on('close', () => reject(new Error('The connection was closed with no answer')));
  }).finally(() => [source.destroy(), socket.destroy()]);
}

/** With a pause after each part, in which an answer can be read. */
async function* endless(start, part) {
  yield start;
  for (;;) yield await setImmediate(part);
}

async function* slowly(first, rest) {
  yield first;
  for await (const part of rest) yield await sleep(1000, part);
}

const head = (path, ...lines) => [`POST ${path} HTTP/1.1`, 'Host: localhost', ...lines, '', ''].join('\r\n');
const tokenHead = (framing) =>
  head('/token', `Authorization: ${basic('job', secretOf('job'))}`, `Content-Type: ${FORM}`, framing);
const refusal = (status, words) => new RegExp(`^HTTP/1.1 ${status} .*${words}`, 's');

async function refusesBodies(server, what, bytes, words, headWith) {
  const block = 'x'.repeat(64 * KIB);
  const bodies = {
    '1 byte more': [headWith(`Content-Length: ${bytes + 1}`), 'x'.repeat(bytes + 1)],
    '100 times': endless(headWith(`Content-Length: ${100 * bytes}`), block),
    endless: endless(headWith('Transfer-Encoding: chunked'), `10000\r\n${block}\r\n`),
  };
  for (const [size, parts] of Object.entries(bodies)) {
    expect(await server.within(QUICK, `${what}: ${size}`, () => send(server, parts))).toMatch(refusal(413, words));
  }
}

limit('headers of 64 KiB', {}, async (server) => {
  const start = 'GET /jwks HTTP/1.1\r\nHost: localhost\r\nX-Pad: ';
  const below = [`${start.padEnd(64 * KIB - 5, 'x')}\r\n\r\n`];
  expect(await server.within(QUICK, '1 byte less', () => send(server, below))).toMatch(/^HTTP\/1.1 200/);
  const above = {
    'an endless header': endless(start, 'x'.repeat(KIB)),
    'endlessly many': endless(start, 'x\r\nX-Pad: '.repeat(100)),
    'an endless URL': endless('GET /', 'x'.repeat(KIB)),
  };
  for (const [label, parts] of Object.entries(above)) {
    expect(await server.within(QUICK, label, () => send(server, parts))).toMatch(refusal(431, '64 KiB'));
  }
});

limit('a protocol body of 56 KiB', {}, async (server) => {
  const below = [tokenHead(`Content-Length: ${56 * KIB}`), GRANT.padEnd(56 * KIB, 'x')];
  expect(await server.within(QUICK, '56 KiB', () => send(server, below))).toMatch(/^HTTP\/1.1 200/);
  for (const route of ['/token', '/introspect', '/revoke', '/par', '/device/authorize', '/userinfo']) {
    await refusesBodies(server, route, 56 * KIB, '56 KiB', (framing) => tokenHead(framing).replace('/token', route));
  }
});

limit('any other body of 1 MiB', { mib: 250 }, async (server) => {
  const token = await tokenOf(server, 'ops');
  const user = { username: 'ann', password: PASSWORD };
  const add = () => caller(server, token)('POST', '/users', JSON.stringify(user).padEnd(MIB));
  expect((await server.within(QUICK, 'admin API: 1 MiB', add)).status).toBe(201);
  await refusesBodies(server, 'admin API', MIB, '1 MiB', (framing) =>
    head('/admin/api/users', `Authorization: Bearer ${token}`, 'Content-Type: application/json', framing),
  );

  const agent = server.agent();
  const page = await agent.open(server.authorizeUrl());
  const cookie = [...agent.cookies.values()].map(({ pair }) => pair).join('; ');
  await refusesBodies(server, 'sign-in form', MIB, '1 MiB', (framing) =>
    head(new URL(formsOf(page.text)[0].action).pathname, `Cookie: ${cookie}`, `Content-Type: ${FORM}`, framing),
  );
  const signIn = () => agent.signIn(page, user, { pad: 'x'.repeat(MIB - KIB) });
  expect((await server.within(QUICK, 'sign-in form: 1 KiB less', signIn)).location.search).toContain('code=');
});

limit('10 s for the headers and 30 s for a request', {}, async (server) => {
  const start = 'GET /jwks HTTP/1.1\r\nX-Pad: ';
  const body = (length) => tokenHead(`Content-Length: ${GRANT.length + length}`) + GRANT;
  const ok = /^HTTP\/1.1 200/;
  const late = refusal(408, '10 s for the headers and 30 s in all');
  const cases = [
    ['headers in 9 s', 11, 1, () => slowly(start, [...'x'.repeat(8), '\r\n\r\n']), ok],
    ['500 endless headers', 14, 500, () => slowly(start, endless('x', 'x')), late],
    ['silence', 14, 1, () => [], late],
    ['a body in 29 s', 31, 1, () => slowly(body(29), 'x'.repeat(29)), ok],
    ['500 endless bodies', 34, 500, () => slowly(body(3000), endless('x', 'x')), late],
  ];
  await Promise.all(
    cases.map(async ([label, seconds, length, parts, expected]) => {
      const all = () => Promise.all(Array.from({ length }, () => send(server, parts())));
      for (const answer of await server.within(seconds, label, all)) expect(answer).toMatch(expected);
    }),
  );
});
