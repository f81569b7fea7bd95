import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import type { Subnet } from '../config/address.ts';

/** Some proxies add the port, and a dual-stack socket reports an IPv4 peer as IPv6. */
function bare(hop: string): string {
  const address = hop.trim().replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
  return address.replace(/^::ffff:(?=[\d.]+$)/i, '');
}

export function subnetMatcher(subnets: Subnet[]): (address: string) => boolean {
  const list = new BlockList();
  for (const { address, prefix } of subnets) list.addSubnet(address, prefix, familyOf(address));
  return (address) => subnets.length > 0 && list.check(address, familyOf(address));
}

/** Finds out who sent a request. `X-Forwarded-For` counts only as far back as trusted proxies wrote it. */
export function callerFinder(
  trustedProxies: Subnet[],
  onUnlisted: (address: string) => void = () => {},
): (req: IncomingMessage) => string | undefined {
  const isTrusted = subnetMatcher(trustedProxies);

  return ({ socket, headers }) => {
    let caller = socket.remoteAddress && bare(socket.remoteAddress);
    const forwarded = headers['x-forwarded-for'];
    if (!caller || !forwarded) return caller;
    if (!isTrusted(caller)) {
      onUnlisted(caller);
      return caller;
    }
    const hops = forwarded.toString().split(',');
    do {
      const hop = bare(hops.pop() ?? '');
      // A zone is free text, and means nothing on another machine.
      if (!isIP(hop) || hop.includes('%')) break;
      caller = hop;
    } while (hops.length > 0 && isTrusted(caller));
    return caller;
  };
}

/** What a limit counts by: an IPv4 address, or an IPv6 address's /64, since one subscriber has all of that. */
export function networkOf(ip: string | undefined): string {
  const address = ip?.split('%')[0] ?? 'unknown';
  if (isIP(address) !== 6) return address;
  // The URL parser writes every group in lower-case hex, with no leading zeros.
  const halves = new URL(`http://[${address}]`).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  if (groups.slice(0, 6).join(':') !== '0:0:0:0:0:ffff') return `${groups.slice(0, 4).join(':')}::/64`;
  return groups
    .slice(6)
    .flatMap((group) => [...Buffer.from(group.padStart(4, '0'), 'hex')])
    .join('.');
}

/** What stored records are counted by. One site can have a whole /48, and must not pass for 65,536 networks. */
export function siteOf(ip: string | undefined): string {
  return networkOf(ip).replace(/:\w+::\/64$/, '::/48');
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4';
}

/** The two halves of HTTP Basic credentials, as they were sent. */
export function basicOf(authorization: string): { id: string; secret: string } | undefined {
  const pair = Buffer.from(/^Basic +(\S+)$/i.exec(authorization)?.[1] ?? '', 'base64').toString();
  const colon = pair.indexOf(':');
  return colon < 0 ? undefined : { id: pair.slice(0, colon), secret: pair.slice(colon + 1) };
}
