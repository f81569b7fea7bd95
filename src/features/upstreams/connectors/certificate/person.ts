import type { X509Certificate } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Presented } from '../../../../core/upstreams/connector.ts';
import { Cause } from '../../../../platform/cause.ts';
import { CERTIFICATE_NAMES_NOBODY, REVOCATION_UNKNOWN } from '../../../../platform/certificates/causes.ts';
import { parsed, whyRefused } from '../../../../platform/certificates/check.ts';
import { nameKey, parseName, subjectOf } from '../../../../platform/certificates/names.ts';
import { presentedBy } from '../../../../platform/certificates/presented.ts';
import { SubjectAlternativeNameExtension } from '../../../../platform/certificates/x509.ts';
import type { Config } from '../../../../platform/config/types.ts';
import { Failure } from '../../../../platform/http/failure.ts';
import type { CertificateUpstream } from './index.ts';

/** Where a directory keeps each kind of name. */
const ATTRIBUTES = { email: ['mail'], upn: ['userPrincipalName'], dn: ['distinguishedName', 'entryDN'] };

function refused(cause: Cause): Failure {
  if (cause.is(REVOCATION_UNKNOWN)) return new Failure(503, 'temporarily_unavailable', cause);
  return new Failure(403, 'login_failed', cause);
}

/** Only ASCII is folded, since the Kelvin sign would turn into somebody else's k. */
function addressIn(value: string | undefined): string | undefined {
  if (!value || !/^[^\p{C}@]+@[^\p{C}\s@]+$/u.test(value)) return undefined;
  return value.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

function personIn(certificate: X509Certificate, { subject_from }: CertificateUpstream): Presented {
  const dn = subjectOf(certificate);
  const name = parseName(dn);
  const all = (wanted: string): string[] =>
    (name ?? []).flat().flatMap(([type, value]) => (type === wanted ? value : []));
  const others = parsed(certificate).getExtension(SubjectAlternativeNameExtension)?.names.items ?? [];
  const other = (wanted: string): string | undefined => others.find(({ type }) => type === wanted)?.value;

  const email = addressIn(other('email') ?? all('emailaddress')[0]);
  const upn = addressIn(other('upn'));
  const subject = { email, upn, dn: name && nameKey(name) }[subject_from];
  if (!subject) throw refused(CERTIFICATE_NAMES_NOBODY({ reason: `the certificate has no usable ${subject_from}` }));
  const names = { name: all('cn')[0], given_name: all('gn')[0], family_name: all('sn')[0] };
  return {
    identity: {
      subject,
      username: subject_from === 'dn' ? (upn ?? email ?? names.name) : subject,
      email,
      attributes: Object.fromEntries(Object.entries(names).filter(([, value]) => value)),
      groups: all('ou'),
      claims: { email, upn, dn },
    },
    entry: { attributes: ATTRIBUTES[subject_from], value: subject_from === 'dn' ? dn : subject },
  };
}

export async function identify(
  upstream: CertificateUpstream,
  config: Config,
  req: IncomingMessage,
): Promise<Presented> {
  const presented = presentedBy(config, req);
  if (presented instanceof Cause) throw refused(presented);
  const cause = await whyRefused(presented, upstream.trust);
  if (cause) throw refused(cause);
  return personIn(presented.certificate, upstream);
}
