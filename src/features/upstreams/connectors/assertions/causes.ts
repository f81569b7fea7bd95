import type { Identity } from '../../../../core/upstreams/connector.ts';
import { type CauseKind, cause } from '../../../../platform/cause.ts';
import { NotVouched } from '../fetch.ts';

interface Fault {
  id: string;
  name: string;
  fault: string;
}

/** All look the same to the browser, which must not learn how far a changed ciphertext got. */
function answerCause(code: string, advice: string): CauseKind<Fault> {
  return cause<Fault>(code, {
    message: 'refused.upstream_refused',
    reason: ({ id, fault }) => `upstream ${id}: ${fault}`,
    advice,
  });
}

const TAMPERED = 'A provider does not send this. If it comes again, find out who is posting it.';
const START_AGAIN =
  'Have the user start again from the app. An answer is good once, for the sign-in that asked for it.';

export const MALFORMED = answerCause(
  'assertion_malformed',
  "Check the protocol and the binding in the provider's entry for Grantor.",
);
export const TOO_LARGE = answerCause(
  'assertion_too_large',
  'Have the provider send only the groups that `roles` names.',
);
export const HAS_DTD = answerCause('assertion_has_dtd', TAMPERED);
export const HAS_COMMENT = answerCause('assertion_has_comment', TAMPERED);
export const WRAPPED = answerCause('assertion_wrapped', TAMPERED);
export const EDITED = answerCause('assertion_edited', TAMPERED);
export const UNSIGNED = answerCause('assertion_unsigned', 'Have the provider sign the assertion.');
export const UNKNOWN_SIGNER = answerCause(
  'assertion_unknown_signer',
  'If the provider has a new certificate, renew `metadata_file` or `certificate_file`, or use `metadata_url`.',
);
export const WEAK_ALGORITHM = answerCause(
  'assertion_weak_algorithm',
  'Have the provider sign with RSA and SHA-256, and encrypt with RSA-OAEP and AES. `allow_insecure_sha1` takes SHA-1.',
);
export const ENCRYPTION = answerCause(
  'assertion_encryption',
  "Give the provider Grantor's current metadata, and make its encryption setting agree with `require_encryption`. A `wsfed` token cannot be encrypted.",
);
export const DECLINED = answerCause(
  'assertion_declined',
  "The provider's log says why. Check that the user is assigned to the app there, and whether it needs `sign_requests`.",
);
export const WRONG_ISSUER = answerCause('assertion_wrong_issuer', 'Correct `issuer`, or the metadata that is used.');
export const WRONG_AUDIENCE = answerCause(
  'assertion_wrong_audience',
  "At the provider, set Grantor's entity id or realm to the URL of its metadata.",
);
export const WRONG_RECIPIENT = answerCause(
  'assertion_wrong_recipient',
  "At the provider, set the reply URL to this upstream's callback.",
);
export const EXPIRED = answerCause('assertion_expired', "Check this machine's clock and the provider's.");
export const REPLAYED = answerCause('assertion_replayed', START_AGAIN);
export const WRONG_REQUEST = answerCause('assertion_wrong_request', START_AGAIN);
export const NOT_FRESH = answerCause('assertion_not_fresh', 'Have the provider heed ForceAuthn or wfresh.');
export const NO_SUBJECT = answerCause(
  'assertion_no_subject',
  'Have the provider send a persistent NameID, or set `subject_attribute` to an attribute that never changes.',
);

/** For the checks, which need not know whose answer they read. The message is for the operator. */
export class BadXml extends Error {
  readonly kind: CauseKind<Fault>;

  constructor(kind: CauseKind<Fault>, fault: string) {
    super(fault);
    this.kind = kind;
  }
}

/** A value of the provider's, for the log. */
export const shown = (value: string | null | undefined): string => JSON.stringify(value?.slice(0, 200) ?? '');

export async function refusingAs({ id, name }: Omit<Fault, 'fault'>, read: () => Promise<Identity>): Promise<Identity> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof BadXml
      ? new NotVouched({ id, name }, error.kind({ id, name, fault: error.message }))
      : error;
  }
}
