import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isPublicAddress } from '../../src/platform/http/public-address.ts';

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 2000 });
const words = (text) => text.trim().split(/\s+/);
const byte = fc.nat(255);
const group = fc.nat(0xffff).map((number) => number.toString(16));
const hex = ([a, b, c, d]) => `${(a * 256 + b).toString(16)}:${(c * 256 + d).toString(16)}`;
const between = (min, max) => fc.integer({ min, max });
const inner = fc.oneof(
  fc.tuple(fc.constantFrom(0, 10, 127), byte, byte, byte),
  fc.tuple(between(224, 255), byte, byte, byte),
  fc.tuple(fc.constant(100), between(64, 127), byte, byte),
  fc.tuple(fc.constant(172), between(16, 31), byte, byte),
  fc.tuple(fc.constant(169), fc.constant(254), byte, byte),
  fc.tuple(fc.constant(192), fc.constant(168), byte, byte),
);

test.each(
  words(`1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 169.253.255.255 169.255.0.0
  172.15.255.255 172.32.0.0 192.167.255.255 192.169.0.0 198.17.255.255 198.20.0.0 223.255.255.255
  2001:200::1 2003::1 2A00:1:2::3 64:ff9b::b00:1`),
)('%s is public', (address) => expect(isPublicAddress(address)).toBe(true));

test.each(
  words(`0.0.0.0 168.63.129.16 192.0.0.192 192.0.2.1 192.88.99.1 198.19.255.255 198.51.100.1 203.0.113.1 255.255.255.255
  :: ::1 100::1 2001::1 2001:1ff::1 2001:db8::1 3fff::1 5f00::1 fc00::1 fd00:ec2::254 fe80::1 fec0::1 ff02::1
  2a00::1%eth0 ::ffff:11.0.0.1 localhost 011.0.0.1 11.1 184549377 [2a00::1]`),
)('%s is not public', (address) => expect(isPublicAddress(address)).toBe(false));

test('an inner IPv4 address is not public in any form that carries it', () => {
  check(inner, (bytes) => {
    const prefixes = ['::', '::ffff:', '0:0:0:0:0:FFFF:', '::ffff:0:', '64:ff9b::', '64:ff9b:1::', '2001:0:1:2:3:4:'];
    const forms = prefixes.flatMap((prefix) => [prefix + bytes.join('.'), prefix + hex(bytes)]);
    expect([bytes.join('.'), `2002:${hex(bytes)}::1`, ...forms].filter(isPublicAddress)).toEqual([]);
  });
});

test('a NAT64 address is as public as the IPv4 address in it', () => {
  const same = (bytes) => isPublicAddress(`64:ff9b::${hex(bytes)}`) === isPublicAddress(bytes.join('.'));
  check(fc.tuple(byte, byte, byte, byte), same);
});

test('IPv6 outside global unicast is not public', () => {
  const first = fc.oneof(between(0x65, 0x1fff), between(0x4000, 0xffff));
  const rest = fc.array(group, { minLength: 7, maxLength: 7 });
  check(first, rest, (head, tail) => !isPublicAddress([head.toString(16), ...tail].join(':')));
});

test('any text gets an answer', () => {
  check(fc.oneof(fc.string(), fc.ipV6(), fc.ipV4Extended()), (text) => typeof isPublicAddress(text) === 'boolean');
});
