import type { UserDetails } from './details.ts';

/** A user as the commands and the admin API give them in JSON. */
export function summarizeUser(user: UserDetails) {
  return {
    id: user.id,
    username: user.username,
    email: user.email,
    email_verified: user.emailVerified,
    disabled: user.disabled,
    has_password: user.hasPassword,
    has_second_factor: user.hasSecondFactor,
    must_enrol: user.mustEnrol,
    upstream: user.upstream,
    upstream_links: user.upstreamLinks,
    roles: user.givenRoles,
    effective_roles: user.roles,
    attributes: user.attributes,
    created_at: user.createdAt,
    updated_at: user.updatedAt,
  };
}
