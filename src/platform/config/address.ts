import { BlockList, isIP } from 'node:net';

export interface Address {
  /** An IPv6 address has no brackets here. */
  host: string;
  port: number;
}

export interface Subnet {
  address: string;
  prefix: number;
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8, 'ipv4');
LOOPBACK.addAddress('::1', 'ipv6');

/** Takes a name or an IP address, with or without the brackets of IPv6, and with no port. */
export function isLoopbackHost(host: string): boolean {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  const family = isIP(bare);
  if (family === 0) return host.toLowerCase() === 'localhost';
  return LOOPBACK.check(bare, family === 6 ? 'ipv6' : 'ipv4');
}

export function parseAddress(text: string): Address | undefined {
  const [, ipv6, name, digits] = /^(?:\[([^\]]+)\]|([a-z0-9][a-z0-9._-]*)):(\d{1,5})$/i.exec(text) ?? [];
  const host = ipv6 ?? name;
  const port = Number(digits);
  if (host === undefined || port > 65535) return undefined;
  if (ipv6 !== undefined && isIP(host) !== 6) return undefined;
  if (/^[\d.]+$/.test(host) && isIP(host) !== 4) return undefined;
  return { host, port };
}

/** CIDR notation, or one address. */
export function parseSubnet(text: string): Subnet | undefined {
  const [, address = '', digits] = /^([\da-f:.]+)(?:\/(\d{1,3}))?$/i.exec(text) ?? [];
  const bits = { 4: 32, 6: 128 }[isIP(address)];
  const prefix = Number(digits ?? bits);
  return bits !== undefined && prefix <= bits ? { address, prefix } : undefined;
}
