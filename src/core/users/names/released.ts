import type { User } from '../user.ts';
import { isAddressOf } from './rules.ts';
import { isAddress, nameKey } from './syntax.ts';

/** Apps match accounts by name, and would take such a text for proof of the address. */
function isUnverifiedAddress(user: User, text: string): boolean {
  return isAddressOf(user, text) ? !user.emailVerified : isAddress(text);
}

/** What apps are told that the user is called. Their id stands in for an address that is not verified. */
export function releasedUsername(user: User): string | undefined {
  return [user.username, user.id].find((name) => !isUnverifiedAddress(user, name));
}

/** Many apps need a `name`. An address, an id and `UPSTREAM:NAME` are not what anyone is called. */
function derivedName({ attributes, username, id }: User): string | undefined {
  const parts = [attributes.given_name, attributes.family_name].filter((part) => typeof part === 'string' && part);
  if (parts.length > 0) return parts.join(' ');
  return username === id || /[@:]/.test(nameKey(username)) ? undefined : username;
}

export function releasedAttributes(user: User): User['attributes'] {
  const { name: own, ...others } = user.attributes;
  const name = [own, derivedName(user)].find(
    (one) => one && !(typeof one === 'string' && isUnverifiedAddress(user, one)),
  );
  return name === undefined ? others : { ...others, name };
}
