import { objectionOf } from '../../platform/refusal.ts';
import { isAtDomain } from '../users/names/routing.ts';
import { checkEmail } from '../users/names/syntax.ts';
import type { Identity, Upstream } from './connector.ts';

export function addressOf(upstream: Upstream, identity: Identity): { email: string | null; emailVerified: boolean } {
  const { email } = identity;
  if (!email || objectionOf(() => checkEmail(email))) return { email: null, emailVerified: false };
  return { email, emailVerified: identity.emailVerified ?? isTrusted(upstream, email) };
}

function isTrusted(upstream: Upstream, email: string): boolean {
  const { trust_email, domains, connector } = upstream;
  return trust_email && !connector.anyoneCanJoin && (domains.length === 0 || isAtDomain(email, domains));
}
