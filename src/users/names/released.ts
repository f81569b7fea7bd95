import { isAddress } from '../names.ts';
import type { User } from '../user.ts';
import { isAddressOf } from './holders.ts';

/** Apps match accounts by name, and would take such a text for proof of the address. */
function isUnverifiedAddress(user: User, text: string): boolean {
  return isAddressOf(user, text) ? !user.emailVerified : isAddress(text);
}

/** What apps are told that the user is called. Their id stands in for an address that is not verified. */
export function releasedUsername(user: User): string | undefined {
  return [user.username, user.id].find((name) => !isUnverifiedAddress(user, name));
}

export function releasedAttributes(user: User): User['attributes'] {
  const { name, ...others } = user.attributes;
  return typeof name === 'string' && isUnverifiedAddress(user, name) ? others : user.attributes;
}
