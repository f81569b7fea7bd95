import { type Cause, cause } from '../../platform/cause.ts';
import { Failure } from '../../platform/http/failure.ts';

const CHANGE_THERE = 'Have the user change it in the directory, or reset it there. Grantor cannot change it.';

// A directory says these only after a right password, apart from the lockout, during which it checks none.

export const PASSWORD_EXPIRED = cause('password_expired', {
  message: 'refused.password_expired',
  description: 'the password has expired, and has to be changed in the directory',
  meaning: 'the password is right, but has expired in the directory',
  advice: CHANGE_THERE,
});
export const PASSWORD_MUST_CHANGE = cause('password_must_change', {
  message: 'refused.password_must_change',
  description: 'the password has to be changed in the directory first',
  meaning: 'the password is right, but the directory wants it changed first',
  advice: CHANGE_THERE,
});
export const DIRECTORY_LOCKED = cause('directory_locked', {
  message: 'refused.directory_locked',
  description: 'this account is locked in the directory after too many wrong passwords',
  meaning: 'the directory has locked the account after too many wrong passwords',
  advice: 'Unlock it in the directory, or wait until its lockout ends. `grantor users unlock` does not reach it.',
});
export const DIRECTORY_DISABLED = cause('directory_disabled', {
  message: 'refused.disabled',
  meaning: 'the account is disabled or has expired in the directory',
  advice: 'Enable it there, or move its expiry date.',
});

/** It can come before the password is checked, so it has to read as a wrong one. */
export const DIRECTORY_REFUSED = cause<{ said: string }>('directory_refused', {
  message: 'refused.wrong_password',
  reason: ({ said }) => `directory_refused: ${said}`,
  advice: 'The directory will not let this account in. Activate or unlock it there, or lift its limits.',
});

interface UpstreamFault {
  id: string;
  name: string;
  fault: string;
}

const reason = ({ id, fault }: UpstreamFault): string => `upstream ${id}: ${fault}`;

export const noAnswerAdvice = (id: string): string =>
  `The upstream ${id} gave no usable answer, for the reason given. Check its \`type\` and addresses under \`upstreams\`, and that it is up and this machine can reach it.`;

export const UPSTREAM_NO_ANSWER = cause<UpstreamFault>('upstream_no_answer', {
  message: 'refused.upstream_no_answer',
  reason,
  advice: ({ id }) => noAnswerAdvice(id),
});
export const UPSTREAM_REFUSED = cause<UpstreamFault>('upstream_refused', {
  message: 'refused.upstream_refused',
  reason,
});
export const UPSTREAM_NOT_ADMITTED = cause<UpstreamFault>('upstream_not_admitted', {
  message: 'refused.upstream_not_admitted',
  reason,
  advice:
    'They may have picked a private account. If this one should get in, add it there, or widen the key that the reason names.',
});

export const SCIM_INACTIVE = cause('scim_inactive', {
  message: 'refused.disabled',
  meaning: 'the upstream has set this person inactive by SCIM',
  advice: 'Activate them there, or assign them to the app again. `grantor users enable` does not let them in.',
});
export const SCIM_DELETED = cause('scim_deleted', {
  message: 'refused.disabled',
  meaning: 'this person was provisioned by SCIM, and has been deleted',
  advice: 'Have the upstream provision them again, with the attribute that `scim_match` names.',
});
export const SCIM_AMBIGUOUS = cause('scim_ambiguous', {
  meaning: 'the sign-in matches more than one provisioned user',
  advice: 'Give each a value of their own at the upstream, or name a unique attribute in `scim_match`.',
});

/** The upstream vouched for someone whom its own provisioning keeps out. */
export class NotProvisioned extends Failure {
  constructor(why: Cause) {
    super(403, 'login_failed', why);
  }
}
