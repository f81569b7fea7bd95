import { takesAnyTenant } from '../../platform/config/tenants.ts';
import type { Upstream } from '../../platform/config/types.ts';
import { objectionOf } from '../../platform/refusal.ts';
import { isAtDomain } from '../users/names/routing.ts';
import { checkEmail } from '../users/names/syntax.ts';

/** What an upstream says of someone who has signed in there. */
export interface Identity {
  subject: string;
  username?: string;
  email?: string;
  /** Undefined if it does not say. */
  emailVerified?: boolean;
  attributes: Record<string, unknown>;
  groups: string[];
  /** Where one issuer speaks for many organizations: the one that this person belongs to. */
  tenant?: string;
  /** When they signed in there, if an earlier sign-in was asked for and taken. */
  authTime?: number;
}

export function addressOf(upstream: Upstream, identity: Identity): { email: string | null; emailVerified: boolean } {
  const { email } = identity;
  if (!email || objectionOf(() => checkEmail(email))) return { email: null, emailVerified: false };
  return { email, emailVerified: identity.emailVerified ?? isTrusted(upstream, email) };
}

function isTrusted(upstream: Upstream, email: string): boolean {
  const { trust_email, domains } = upstream;
  return trust_email && !takesAnyTenant(upstream) && (domains.length === 0 || isAtDomain(email, domains));
}
