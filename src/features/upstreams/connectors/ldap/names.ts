import type { LdapUpstream } from './index.ts';

/** A directory compares names without regard to case, and a DN may have spaces after its commas. */
export function directoryKey(group: string): string {
  return group.toLowerCase().replace(/(?<!\\), +/g, ',');
}

/** Whether the name reads as `name@domain` or `DOMAIN\name`, and the upstream finds people as Active Directory does. */
export function mayHaveDomain(upstream: LdapUpstream, name: string): boolean {
  const byWindowsName = /\((sAMAccountName|userPrincipalName)\b[^()]*\{username\}/i;
  return byWindowsName.test(upstream.filter) && /.[@\\]./.test(name);
}
