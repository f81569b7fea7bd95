import { GuardError } from './refusal.ts';

export interface Demands {
  /** The token needs all of these. */
  scopes?: readonly string[];
  /** The token needs any one of these. */
  roles?: readonly string[];
  /** Refuses a client's own token. */
  user?: boolean;
}

export interface Rights {
  scopes: readonly string[];
  roles: readonly string[];
  claims: object;
}

/**
 * Grantor names a grant in a user's token. Elsewhere a client's own has the client as `sub` (RFC 9068 2.2), or has one
 * of the marks by which Auth0, Entra ID and Keycloak depart from that.
 */
function isUsers({ gid, sub, client_id, gty, idtyp, preferred_username }: Record<string, unknown>): boolean {
  if (typeof gid === 'string') return true;
  const isOwn =
    sub === client_id ||
    sub === `${client_id}@clients` ||
    /^client.credentials$/.test(String(gty)) ||
    idtyp === 'app' ||
    String(preferred_username).startsWith('service-account-');
  return !isOwn;
}

/** The 403 for the first demand that a valid token does not meet. */
export function unmet(rule: Demands, { scopes, roles, claims }: Rights): GuardError | undefined {
  if (rule.user && !isUsers({ ...claims })) {
    return new GuardError('insufficient_scope', "This needs a user's token, not a client's own.");
  }
  const lacking = rule.scopes?.filter((scope) => !scopes.includes(scope)) ?? [];
  if (lacking.length > 0) {
    const detail = `The token lacks the scope ${lacking.join(' and ')}.`;
    return new GuardError('insufficient_scope', detail, { scopes: rule.scopes });
  }
  if (rule.roles && !rule.roles.some((role) => roles.includes(role))) {
    const reason = `the token has none of the roles ${rule.roles.join(', ')}`;
    return new GuardError('insufficient_scope', 'The token lacks a role that this needs.', {
      reason,
      causeCode: 'role_missing',
    });
  }
  return undefined;
}
