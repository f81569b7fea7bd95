// Every address here is a listener of this file, and no name reaches a real resolver. 127.0.0.1 stands for a public
// host, and 127.0.0.2, on the same port, for a private one.
import dns from 'node:dns';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect, createServer as createTcpServer } from 'node:net';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { namesHost, untrustedFetcher } from '../../src/platform/http/untrusted.ts';
import { issue, SERVER_AUTH, x509 } from '../support/certificates.js';

const [PUBLIC, PRIVATE] = ['127.0.0.1', '127.0.0.2'];
const servers = [];
const sockets = new Set();
const trusted = tls.getCACertificates();
let port, securePort, silentPort, proxyPort, seen, reached, tunnels, records;

async function listen(server, host = PUBLIC, at = 0) {
  servers.push(server);
  server.on('connection', (socket) => {
    reached.push(host);
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  });
  await once(server.listen(at, host), 'listening');
  return server.address().port;
}

async function answer(req, res) {
  seen.push({ url: req.url, headers: req.headers, body: await text(req), servername: req.socket.servername });
  if (req.url === '/moved') res.writeHead(302, { location: `http://${PRIVATE}:${port}/` }).end();
  else if (req.url === '/endless') res.write('x'.repeat(100_000));
  else if (req.url === '/slow') res.write('x');
  else res.setHeader('cache-control', 'max-age=60').end('hello');
}

beforeAll(async () => {
  const extensions = [new x509.SubjectAlternativeNameExtension([{ type: 'dns', value: 'app.test' }])];
  const { cert, key } = await issue(undefined, 'CN=app', { purposes: [SERVER_AUTH], usage: null, extensions });
  tls.setDefaultCACertificates([cert]);
  port = await listen(createServer(answer));
  await listen(createServer(answer), PRIVATE, port);
  securePort = await listen(createSecureServer({ cert, key }, answer));
  await listen(createSecureServer({ cert, key }, answer), PRIVATE, securePort);
  silentPort = await listen(createTcpServer((socket) => socket.resume()));
  // For the proxy, every name is the private host's.
  const proxy = createServer().on('connect', (req, socket) => {
    tunnels.push({ to: req.url, login: req.headers['proxy-authorization'] });
    const { hostname, port: to } = new URL(`http://${req.url}`);
    const onward = connect(to, hostname === PUBLIC ? PUBLIC : PRIVATE, () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    socket.pipe(onward.on('error', () => socket.destroy())).pipe(socket);
  });
  proxyPort = await listen(proxy);
});

beforeEach(() => {
  [seen, reached, tunnels] = [[], [], []];
  records = { 'app.test': [PUBLIC], 'other.test': [PUBLIC], 'inner.test': [PRIVATE], 'both.test': [PUBLIC, PRIVATE] };
  vi.spyOn(dns, 'lookup').mockImplementation((_host, _options, done) => done(null, [{ address: PRIVATE, family: 4 }]));
  vi.spyOn(dns.promises, 'lookup').mockResolvedValue([{ address: PRIVATE, family: 4 }]);
  vi.spyOn(dns.promises, 'resolve4').mockImplementation(async (host) => records[host] ?? Promise.reject(new Error()));
  vi.spyOn(dns.promises, 'resolve6').mockRejectedValue(new Error());
});

afterEach(async () => {
  vi.restoreAllMocks();
  await vi.waitFor(() => expect(sockets.size, 'connections left open').toBe(0), 3000);
});

afterAll(() => {
  tls.setDefaultCACertificates(trusted);
  for (const socket of sockets) socket.destroy();
  for (const server of servers) server.close();
});

const fetcher = (env = {}) => untrustedFetcher({ isPublic: (address) => address === PUBLIC, env });
const viaProxy = (at = proxyPort) => ({ https_proxy: `me:pw@${PUBLIC}:${at}`, http_proxy: `${PUBLIC}:${at}` });
const codeOf = (request) =>
  request.then(
    ({ status }) => status,
    ({ code }) => code,
  );

describe.each([
  ['directly', () => ({})],
  ['through a proxy', viaProxy],
])('%s', (_way, env) => {
  const get = (url, init) => fetcher(env())(url, init);

  test('a public host is asked by its name, at the address that was checked, though DNS has changed since', async () => {
    dns.promises.resolve4.mockResolvedValue([PRIVATE]).mockResolvedValueOnce([PUBLIC]);
    const response = await get(`https://app.test:${securePort}/a?b`);
    expect([await response.text(), response.headers.get('cache-control')]).toEqual(['hello', 'max-age=60']);
    expect(seen).toMatchObject([{ url: '/a?b', servername: 'app.test', headers: { host: `app.test:${securePort}` } }]);
    expect(await codeOf(get(`https://app.test:${securePort}/a?b`))).toBe('not_public');
    expect(reached).not.toContain(PRIVATE);
  });

  test('a form is posted', async () => {
    await get(`http://app.test:${port}/`, { method: 'POST', body: new URLSearchParams({ a: 'b c' }) });
    expect(seen).toMatchObject([{ body: 'a=b+c', headers: { 'content-type': expect.stringContaining('urlencoded') } }]);
    expect(reached).not.toContain(PRIVATE);
  });

  test('a certificate for another name is refused', async () => {
    expect(await codeOf(get(`https://other.test:${securePort}/`))).toBe('failed');
    expect(seen).toEqual([]);
  });

  test.each([
    'inner.test',
    'both.test',
    PUBLIC,
    '2130706433',
    '0x7f.1',
    '[::ffff:7f00:1]',
    'localhost',
    'a.localhost.',
  ])('by the real rule, nothing connects to %s', async (host) => {
    const request = untrustedFetcher({ env: env() })(`https://${host}:${securePort}/`, { allowedHosts: ['app.test'] });
    expect([await codeOf(request), reached]).toEqual(['not_public', []]);
  });

  test('one private address among public ones is enough to refuse, and so is no address', async () => {
    expect(await codeOf(get(`http://both.test:${port}/`))).toBe('not_public');
    expect(await codeOf(get(`http://unknown.test:${port}/`))).toBe('failed');
    expect(reached).toEqual([]);
  });

  test('a host that allowed_hosts names may be private', async () => {
    expect(await codeOf(get(`http://inner.test:${port}/`, { allowedHosts: ['Inner.test'] }))).toBe(200);
    expect(reached).toContain(PRIVATE);
  });

  test('a redirect is not followed', async () => {
    expect(await codeOf(get(`http://app.test:${port}/moved`))).toBe(302);
    expect(reached).not.toContain(PRIVATE);
  });

  test('a reply is cut off at the size limit', async () => {
    expect(await codeOf(get(`http://app.test:${port}/endless`))).toBe('too_large');
    expect(await codeOf(get(`http://app.test:${port}/`, { maxBytes: 4 }))).toBe('too_large');
    expect(await codeOf(get(`http://app.test:${port}/`, { maxBytes: 5 }))).toBe(200);
  });

  test('the time limit covers the body, the handshake and DNS', async () => {
    expect(await codeOf(get(`http://app.test:${port}/slow`, { timeoutMs: 200 }))).toBe('timeout');
    expect(await codeOf(get(`https://app.test:${silentPort}/`, { timeoutMs: 200 }))).toBe('timeout');
    dns.promises.resolve4.mockReturnValue(new Promise(() => {}));
    expect(await codeOf(get(`http://app.test:${port}/`, { timeoutMs: 20 }))).toBe('timeout');
  });
});

test('the proxy is given its login and an address, and a name only where allowed_hosts has it', async () => {
  await fetcher(viaProxy())(`https://app.test:${securePort}/`);
  await fetcher(viaProxy())(`http://inner.test:${port}/`, { allowedHosts: ['inner.test'] });
  await fetcher({ ...viaProxy(), no_proxy: 'app.test' })(`http://app.test:${port}/`);
  expect(tunnels).toEqual([
    { to: `${PUBLIC}:${securePort}`, login: `Basic ${btoa('me:pw')}` },
    { to: `inner.test:${port}` },
  ]);
  expect(seen.filter(({ headers }) => headers['proxy-authorization'])).toEqual([]);
});

test('a proxy that never answers is given up', async () => {
  const request = fetcher(viaProxy(silentPort))(`https://app.test:${securePort}/`, { timeoutMs: 200 });
  expect(await codeOf(request)).toBe('timeout');
});

test('only http and https are fetched, and never with a login', async () => {
  for (const url of ['data:,a', 'nonsense', `ftp://app.test:${port}/`, `http://me:pw@app.test:${port}/`]) {
    expect(await codeOf(fetcher()(url))).toBe('bad_url');
  }
});

test('8 requests to a host and 64 in all may be under way, and one that is called off frees its place', async () => {
  dns.promises.resolve4.mockResolvedValue([PUBLIC]);
  const get = fetcher();
  const stops = [];
  const hold = (host) => {
    stops.push(new AbortController());
    return get(`http://${host}.test:${port}/slow`, { signal: stops.at(-1).signal }).catch((reason) => reason);
  };
  const held = Array.from({ length: 8 }, () => hold('app'));
  expect(await codeOf(get(`http://app.test:${port}/`))).toBe('busy');
  held.push(...Array.from({ length: 56 }, (_, index) => hold(`host${index}`)));
  expect(await codeOf(get(`http://other.test:${port}/`))).toBe('busy');
  await vi.waitFor(() => expect(seen).toHaveLength(64), 4000);
  for (const stop of stops) stop.abort('enough');
  expect(new Set(await Promise.all(held))).toEqual(new Set(['enough']));
  expect(await codeOf(get(`http://app.test:${port}/`))).toBe(200);
});

test.each([
  ['App.test', 'https://app.test.:8443/', true],
  ['app.test:443', 'https://app.test/', true],
  ['::1', 'https://[::1]/', true],
  ['[::1]:8443', 'https://[::1]:8443/', true],
  ['app.test:443', 'https://app.test:8443/', false],
  ['app.test', 'https://a.app.test/', false],
  ['app.test', 'https://app.test@other.test/', false],
])('%s names the host of %s: %s', (host, url, named) => expect(namesHost([host], new URL(url))).toBe(named));
