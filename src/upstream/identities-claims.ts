import type { Upstream } from '../config/types.ts';
import { objectionOf } from '../refusal.ts';
import type { Queryable } from '../store/database.ts';
import { type Attributes, checkAttributes } from '../users/attributes.ts';
import { checkEmail, checkUsername, nameKey } from '../users/names.ts';

/** What an upstream says of someone who has signed in there. */
export interface Identity {
  subject: string;
  username?: string;
  email?: string;
  emailVerified?: boolean;
  attributes: Record<string, unknown>;
  groups: string[];
  /** Where one issuer speaks for many organizations: the one that this person belongs to. */
  tenant?: string;
}

export function isUsername(name: string | undefined): name is string {
  return name !== undefined && !objectionOf(() => checkUsername(name));
}

export function addressOf({ email }: Identity): string | null {
  return email && !objectionOf(() => checkEmail(email)) ? email : null;
}

/** An attribute that cannot be stored is left out, since the user could do nothing about a refusal. */
export function withAttributes(current: Attributes, { attributes }: Identity): Attributes {
  let kept = current;
  for (const [key, value] of Object.entries(attributes)) {
    if (value === undefined || value === null) continue;
    const next = { ...kept, [key]: value };
    if (!objectionOf(() => checkAttributes(next))) kept = next;
  }
  return kept;
}

/**
 * The usernames that would suit, best first. People choose their own name at many an OIDC or CAS server, so those
 * always get a prefix: a bare one would keep a local or directory user from signing in.
 */
export function namesFor(upstream: Upstream, { username, subject }: Identity): string[] {
  const bare = upstream.type === 'ldap' || upstream.type === 'http' ? username : undefined;
  return [bare, `${upstream.id}:${username || subject}`].filter(isUsername);
}

export async function isFree(tx: Queryable, name: string, userId: string): Promise<boolean> {
  const held = await tx.query('SELECT FROM sign_in_names WHERE key = $1 AND user_id <> $2', [nameKey(name), userId]);
  return held.length === 0;
}

export async function firstFreeName(tx: Queryable, names: string[], userId: string): Promise<string> {
  for (const name of names) if (await isFree(tx, name, userId)) return name;
  return userId;
}
