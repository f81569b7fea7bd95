import { X509Certificate } from 'node:crypto';
import { isLoopbackHost } from '../../../../platform/config/address.ts';
import type { Cursor } from '../../../../platform/config/cursor.ts';
import { UnreadableFile } from '../../../../platform/config/files.ts';
import type { NamedFiles } from '../../../../platform/config/named-files.ts';

export async function checkDirectory(upstream: Cursor, file: Cursor, files: NamedFiles): Promise<void> {
  const url = URL.parse(upstream.at('url').text ?? '');
  const startTls = upstream.at('start_tls').isOn;
  if (url?.protocol === 'ldaps:' && startTls)
    upstream.at('start_tls').refuse('is for ldap://, not ldaps://; remove it');
  if (url?.protocol === 'ldap:' && !startTls) {
    if (!isLoopbackHost(url.hostname) && !file.at('allow_insecure_http').isOn) {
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
  await files.readText(upstream.at('ca_file'), requireCertificate);
}

function requireCertificate(pem: string): void {
  try {
    new X509Certificate(pem);
  } catch {
    throw new UnreadableFile('holds no PEM certificate');
  }
}
