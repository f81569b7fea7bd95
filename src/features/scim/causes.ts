import { cause } from '../../platform/cause.ts';
import { Failure } from '../../platform/http/failure.ts';

export const WRONG_SCIM_TOKEN = cause('wrong_scim_token', {
  description: "Send this upstream's SCIM token, as `Authorization: Bearer TOKEN`.",
  meaning: "the bearer token is missing, or is not this upstream's `scim_token`",
  advice: 'Give the provider the value of `scim_token`, and the URL with the `id` of the same upstream.',
});

const SCIM_REQUEST_REFUSED = cause<{ kind: string }>('scim_request_refused', {
  reason: ({ kind }) => `a SCIM request was refused: ${kind}`,
  advice: "The provider's provisioning log has the answer, whose `detail` says what to correct.",
});

/** The `scimType`s of RFC 7644 3.12, and one for what does not exist. */
const STATUSES = {
  invalidFilter: 400,
  invalidPath: 400,
  invalidSyntax: 400,
  invalidValue: 400,
  mutability: 400,
  noTarget: 400,
  tooMany: 400,
  uniqueness: 409,
  not_found: 404,
};

export type Fault = keyof typeof STATUSES;

/** `detail` may quote the caller, so it stays out of the log. */
export class ScimError extends Failure {
  constructor(kind: Fault, detail: string) {
    super(STATUSES[kind], kind, SCIM_REQUEST_REFUSED({ kind }), { message: detail });
  }
}
