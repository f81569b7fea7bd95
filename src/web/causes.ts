import { cause, type Worded } from '../platform/cause.ts';

const ALLOW_COOKIES = 'Start again from the app, with cookies allowed, on the host that `issuer` names.';

export const FOREIGN_FORM = cause('foreign_form', { message: 'refused.foreign_form' });
export const WRONG_CSRF_TOKEN = cause('wrong_csrf_token', {
  message: 'refused.wrong_csrf_token',
  reason: 'wrong csrf token',
  advice: ALLOW_COOKIES,
});
export const LOGIN_EXPIRED = cause('login_expired', {
  message: 'refused.login_expired',
  reason: 'the login has expired, or its cookie is missing',
  advice: ALLOW_COOKIES,
});
export const SIGN_IN_INCOMPLETE = cause('sign_in_incomplete', { message: 'refused.sign_in_incomplete' });
export const REGISTRATION_CLOSED = cause('registration_closed', { message: 'refused.registration_closed' });
export const DEAD_LINK = cause<Worded>('dead_link', { message: 'refused.dead_link' });
export const NOT_AN_ADMIN = cause<{ role: string }>('not_an_admin', { message: 'refused.not_an_admin' });
export const NOT_SEARCHABLE = cause<{ name: string }>('not_searchable', {
  description: ({ name }) => `The ${name} cannot be searched for.`,
});
export const NO_SUCH_RECORD = cause<{ kind: string }>('no_such_record', {
  description: ({ kind }) => `There is no such ${kind}. It may have been removed.`,
});
