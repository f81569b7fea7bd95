import type { Identity } from '../../../../core/upstreams/connector.ts';
import { NotVouched } from '../fetch.ts';
import { fieldAt, idIn, isTrue, namesIn, textIn } from '../fields.ts';
import type { OAuth2Settings } from './index.ts';
import { fetchWithToken, jsonOf } from './oauth2.ts';

export function identityFromUser(upstream: OAuth2Settings, user: unknown): Identity {
  const { subject_field, email_verified_field } = upstream;
  const subject = idIn(fieldAt(user, subject_field));
  if (!subject) {
    throw new NotVouched(upstream, `user_url gave no text, or whole number below 2^53, in ${subject_field}`);
  }
  return {
    subject,
    username: textIn(fieldAt(user, upstream.username_field)),
    email: textIn(fieldAt(user, upstream.email_field)),
    emailVerified: email_verified_field === undefined ? undefined : isTrue(fieldAt(user, email_verified_field)),
    attributes: { name: textIn(fieldAt(user, upstream.name_field)) },
    groups: namesIn(fieldAt(user, upstream.groups_field)),
    claims: { ...Object(user), sub: subject },
  };
}

export async function fetchUser(upstream: OAuth2Settings, accessToken: string): Promise<Identity> {
  const response = await fetchWithToken(upstream, upstream.user_url, accessToken);
  return identityFromUser(upstream, await jsonOf(upstream, response, 'user_url'));
}
