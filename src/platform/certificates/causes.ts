import { type Cause, cause, type Worded } from '../cause.ts';

const NEW_ONE = 'Have the CA issue a new certificate.';

export const NO_CERTIFICATE = cause<Worded>('no_certificate', {
  message: 'refused.no_certificate',
  advice:
    'Connect to `client_certificates.url` with the certificate and its key. A proxy must ask for one, and pass it on in `client_certificates.header`.',
});
export const CERTIFICATE_HEADER_IGNORED = cause<Worded>('certificate_header_ignored', {
  message: 'refused.no_certificate',
  advice: "If your proxy sent it, add the proxy's address to `trusted_proxies`.",
});
export const CERTIFICATE_UNREADABLE = cause<Worded>('certificate_unreadable', {
  message: 'refused.certificate',
  advice: "Have the proxy set the header once, to URL-encoded PEM, such as nginx's $ssl_client_escaped_cert.",
});
export const CERTIFICATE_UNTRUSTED = cause<Worded>('certificate_untrusted', {
  message: 'refused.certificate',
  advice: 'Use a certificate of a CA in `ca_file`. Add the intermediate CAs to that file if callers do not send them.',
});
export const CERTIFICATE_EXPIRED = cause<Worded>('certificate_expired', {
  message: 'refused.certificate_expired',
  advice: `${NEW_ONE} If it should be valid now, check the clocks.`,
});
export const CERTIFICATE_UNSUITABLE = cause<Worded>('certificate_unsuitable', {
  message: 'refused.certificate',
  advice:
    'Use a certificate for client authentication that may sign. A smart card often has others, for mail and encryption.',
});
export const CERTIFICATE_REVOKED = cause<Worded>('certificate_revoked', {
  message: 'refused.certificate_revoked',
  advice: NEW_ONE,
});
export const REVOCATION_UNKNOWN = cause<Worded>('revocation_unknown', {
  message: 'refused.revocation_unknown',
  advice: 'Put the current, complete revocation list of each CA in `crl_file`, and renew it before its nextUpdate.',
});
export const CERTIFICATE_NAMES_NOBODY = cause<Worded>('certificate_names_nobody', {
  message: 'refused.certificate',
  advice: "Set the upstream's `subject_from` to what its certificates have, or use another certificate of the card.",
});

const KINDS = [
  NO_CERTIFICATE,
  CERTIFICATE_HEADER_IGNORED,
  CERTIFICATE_UNREADABLE,
  CERTIFICATE_EXPIRED,
  CERTIFICATE_UNSUITABLE,
  CERTIFICATE_REVOKED,
  REVOCATION_UNKNOWN,
  CERTIFICATE_NAMES_NOBODY,
];

/** One of these again, after it has travelled as text. */
export function certificateCause({ code, reason }: { code: string; reason: string }): Cause {
  return (KINDS.find((kind) => kind.code === code) ?? CERTIFICATE_UNTRUSTED)({ reason });
}
