import { isIP } from 'node:net';
import { subnetMatcher } from './exchange.ts';

type Range = [address: string, prefix: number];

/** IANA's special-purpose blocks (RFC 6890), multicast, and the reserved rest. */
const SPECIAL_V4: Range[] = [
  ['0.0.0.0', 8],
  ['10.0.0.0', 8],
  ['100.64.0.0', 10],
  ['127.0.0.0', 8],
  ['168.63.129.16', 32], // Not IANA's: in Azure this is the machine's own host.
  ['169.254.0.0', 16],
  ['172.16.0.0', 12],
  ['192.0.0.0', 24],
  ['192.0.2.0', 24],
  ['192.31.196.0', 24],
  ['192.52.193.0', 24],
  ['192.88.99.0', 24],
  ['192.168.0.0', 16],
  ['192.175.48.0', 24],
  ['198.18.0.0', 15],
  ['198.51.100.0', 24],
  ['203.0.113.0', 24],
  ['224.0.0.0', 3],
];

/** Those inside global unicast. Teredo and 6to4, which wrap an IPv4 address, are in the first and the third. */
const SPECIAL_V6: Range[] = [
  ['2001::', 23],
  ['2001:db8::', 32],
  ['2002::', 16],
  ['2620:4f:8000::', 48],
  ['3ffe::', 16],
  ['3fff::', 20],
];

/** A network with only IPv6 reaches every IPv4 host below this prefix (RFC 6052), so the last 32 bits decide. */
const NAT64 = '64:ff9b::';

const matcher = (...ranges: Range[]): ((address: string) => boolean) =>
  subnetMatcher(ranges.map(([address, prefix]) => ({ address, prefix })));

const isSpecialV4 = matcher(...SPECIAL_V4);
const isGlobalV6 = matcher(['2000::', 3], [NAT64, 96]);
const isSpecialV6 = matcher(
  ...SPECIAL_V6,
  ...SPECIAL_V4.map(([address, prefix]): Range => [NAT64 + address, 96 + prefix]),
);

/** Whether this is the address of an ordinary host on the internet. Text that is no plain IP address is not. */
export function isPublicAddress(address: string): boolean {
  const family = address.includes('%') ? 0 : isIP(address);
  if (family === 4) return !isSpecialV4(address);
  return family === 6 && isGlobalV6(address) && !isSpecialV6(address);
}
