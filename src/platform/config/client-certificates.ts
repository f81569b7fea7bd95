import { checkTrust, type Trust, trustOf } from '../certificates/trust.ts';
import { type Certificate, checkCertificate } from './certificate.ts';
import type { Cursor } from './cursor.ts';
import type { NamedFiles } from './named-files.ts';
import type { CheckedFile } from './schema/file.ts';

type Given = NonNullable<CheckedFile['client_certificates']>;

export interface ClientCertificates extends Pick<Given, 'listen' | 'url' | 'header'> {
  /** The listener's own. Unset: that of `tls`. */
  tls?: Certificate;
  /** For OAuth clients. An upstream has its own. */
  trust?: Trust;
}

function checkClient(client: Cursor, section: Cursor): void {
  const subject = client.at('tls_client_auth_subject_dn');
  if (subject.given && !section.at('ca_file').given) {
    subject.refuse("needs client_certificates.ca_file, the CA that signs the client's certificate");
  }
  const bound = client.at('tls_client_certificate_bound_access_tokens');
  if (bound.isOn && !section.given) bound.refuse('needs client_certificates, or no certificate can arrive');
  if (bound.isOn && client.at('dpop_bound_access_tokens').isOn) {
    bound.refuse('cannot be used together with dpop_bound_access_tokens; keep one of them');
  }
}

/** Gives the listener's own certificate, if it has one. */
export async function checkClientCertificates(file: Cursor, files: NamedFiles): Promise<Certificate | undefined> {
  const section = file.at('client_certificates');
  for (const client of file.at('clients').items()) checkClient(client, section);
  if (!section.given) return undefined;
  const has = (key: string): boolean => section.at(key).given;
  const needs = (key: string, isMet: boolean, what: string): void => {
    if (has(key) && !isMet) section.at(key).refuse(`needs ${what}`);
  };
  if (!has('listen') && !has('header')) section.refuse('needs listen, or header if a proxy ends TLS');
  needs('listen', has('url'), 'url as well: where callers reach this listener');
  needs('listen', has('cert_file') || has('key_file') || file.at('tls').given, 'cert_file and key_file, or tls');
  needs('cert_file', has('key_file') && has('listen'), 'key_file and listen as well');
  needs('key_file', has('cert_file'), 'cert_file as well');
  needs('header', file.at('trusted_proxies').texts().length > 0, 'trusted_proxies, as it is believed from nobody else');
  needs('crl_file', has('ca_file'), 'ca_file as well');
  await checkTrust(section, files);
  return checkCertificate(section, files);
}

export function assembleClientCertificates(
  { listen, url, header, ca_file, crl_file }: Given,
  tls: Certificate | undefined,
  files: NamedFiles,
): ClientCertificates {
  return { listen, url, header, tls, trust: ca_file === undefined ? undefined : trustOf(ca_file, crl_file, files) };
}
