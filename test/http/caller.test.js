import { isIP } from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { callerFinder, networkOf } from '../../src/platform/http/exchange.ts';
import { parseConfig } from '../../src/server/config.ts';
import { useServer } from '../support/server.js';

const issuer = 'https://id.example.com';
const { trusted_proxies } = await parseConfig({ issuer, trusted_proxies: ['10.0.0.0/8', '::1'] });
const callerOf = (remoteAddress, header) =>
  callerFinder(trusted_proxies)({ socket: { remoteAddress }, headers: { 'x-forwarded-for': header } });

test.each([
  ['203.0.113.9', '198.51.100.1', '203.0.113.9'],
  ['10.0.0.1', undefined, '10.0.0.1'],
  ['::ffff:10.0.0.1', '198.51.100.1', '198.51.100.1'],
  ['::1', '192.0.2.7, 198.51.100.1:4711, 10.9.9.9', '198.51.100.1'],
  ['10.0.0.1', '[2001:db8::1]:443', '2001:db8::1'],
  ['10.0.0.1', '198.51.100.1, unknown', '10.0.0.1'],
])('from %s with X-Forwarded-For %s, the caller is %s', (peer, header, caller) => {
  expect(callerOf(peer, header)).toBe(caller);
});

test('nothing that a caller sends changes the address that the proxy added', () => {
  const property = fc.property(fc.oneof(fc.string(), fc.ipV4(), fc.ipV6()), (sent) => {
    expect(callerOf('10.0.0.1', `${sent}, 198.51.100.1`)).toBe('198.51.100.1');
    expect(isIP(callerOf('10.0.0.1', sent))).not.toBe(0);
  });
  fc.assert(property, { seed: 5 });
});

test.each(['10.0.0.0/33', 'proxy.example.com', '10.0.0/8'])('%s is no trusted proxy', async (entry) => {
  await expect(parseConfig({ issuer, trusted_proxies: [entry] })).rejects.toThrow(/CIDR/);
});

const server = useServer((_origin, base) => ({ listen: [base.listen, '127.0.0.1:0'] }));

test('with no trusted proxy the header is ignored, with one warning, on every listener', async () => {
  for (const { host, port } of server.server.addresses) {
    const answer = await fetch(`http://${host}:${port}/healthz`, { headers: { 'x-forwarded-for': '198.51.100.1' } });
    expect((await server.logOf(answer)).ip).toBe('127.0.0.1');
  }
  expect(server.server.addresses).toHaveLength(2);
  expect(server.log.filter(({ msg }) => msg.includes('trusted_proxies'))).toHaveLength(1);
});

test.each([
  ['192.0.2.7', '192.0.2.7'],
  ['::FFFF:c000:207', '192.0.2.7'],
  ['2001:0DB8::1', '2001:db8:0:0::/64'],
  ['2001::3:4:5:6:7', '2001:0:0:3::/64'],
  ['fe80::1%eth0', 'fe80:0:0:0::/64'],
  [undefined, 'unknown'],
])('the network of %s is %s', (ip, network) => expect(networkOf(ip)).toBe(network));

test('any IPv6 address has a network', () => {
  const property = fc.property(fc.ipV6(), (ip) => isIP(networkOf(ip).replace('/64', '')) !== 0);
  fc.assert(property, { seed: 64 });
});
