import { X509Certificate } from 'node:crypto';
import { resolve } from 'node:path';
import { isLoopbackHost } from '../address.ts';
import type { Cursor } from '../cursor.ts';
import { MIB, readText, UnreadableFile } from '../files.ts';
import { flag } from '../schema/values.ts';
import { TENANT_ID } from '../tenants.ts';
import { indexById } from './ids.ts';
import { checkTransport } from './server.ts';

const isOn = (place: Cursor): boolean => flag.safeParse(place.value).data === true;

/** Gives the content of each `ca_file`, by its upstream's id. */
export async function checkUpstreams(
  file: Cursor,
  baseDir: string,
): Promise<{ authorities: Map<string, string>; files: string[] }> {
  const authorities = new Map<string, string>();
  const files: string[] = [];
  for (const [id, upstream] of indexById(file.at('upstreams'), 'id')) {
    checkTransport(upstream.at('issuer'), file);
    checkTransport(upstream.at('url'), file);
    checkTenantRoles(upstream);
    if (upstream.at('type').text !== 'ldap') continue;
    await checkDirectory(upstream, file);
    const place = upstream.at('ca_file');
    if (place.text === undefined) continue;
    const path = resolve(baseDir, place.text);
    files.push(path);
    authorities.set(id, await readAuthority(place, path));
  }
  return { authorities, files };
}

/** Among several tenants a bare name matches nothing, since any of them could make a group of that name. */
function checkTenantRoles(upstream: Cursor): void {
  const tenants = new Set(
    upstream
      .at('tenants')
      .texts()
      .map(([id]) => id.toLowerCase()),
  );
  if (tenants.size < 2 && !tenants.has('any')) return;
  const roles = upstream.at('roles');
  for (const key of roles.keys()) {
    const tenant = /^([^/]+)\/./s.exec(key.toLowerCase())?.[1] ?? '';
    if (!TENANT_ID.test(tenant)) roles.at(key).refuse("must start with a tenant's id, as in TENANT/GROUP");
  }
}

async function checkDirectory(upstream: Cursor, file: Cursor): Promise<void> {
  const url = URL.parse(upstream.at('url').text ?? '');
  const startTls = isOn(upstream.at('start_tls'));
  if (url?.protocol === 'ldaps:' && startTls)
    upstream.at('start_tls').refuse('is for ldap://, not ldaps://; remove it');
  if (url?.protocol === 'ldap:' && !startTls) {
    if (!isLoopbackHost(url.hostname) && !isOn(file.at('allow_insecure_http'))) {
      upstream
        .at('url')
        .refuse('must use ldaps or start_tls: true, as its host is not loopback; or set allow_insecure_http: true');
    } else if (upstream.at('ca_file').given) {
      upstream.at('ca_file').refuse('has no effect without ldaps:// or start_tls: true');
    }
  }
  const needs = (key: string, other: string): void => {
    if (upstream.at(key).given && !upstream.at(other).given) upstream.at(key).refuse(`needs ${other} as well`);
  };
  needs('bind_dn', 'bind_password');
  needs('bind_password', 'bind_dn');
  needs('group_filter', 'group_base_dn');

  const { FilterParser } = await import('ldapts');
  for (const place of [upstream.at('filter'), upstream.at('group_filter')]) {
    try {
      if (place.text) FilterParser.parseString(place.text);
    } catch {
      place.refuse('is not an LDAP filter; check its parentheses');
    }
  }
}

async function readAuthority(place: Cursor, path: string): Promise<string> {
  try {
    const pem = await readText(path, MIB);
    new X509Certificate(pem);
    return pem;
  } catch (error) {
    place.refuse(`${path} ${error instanceof UnreadableFile ? error.message : 'holds no PEM certificate'}`);
    return '';
  }
}
