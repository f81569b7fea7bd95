import { releasedAttributes, releasedUsername } from '../../core/users/names/released.ts';
import type { User } from '../../core/users/user.ts';

/** As in the same two headers of /forward-auth. */
const IN_ID = /[^\w.~:/@|=!*'()-]+/g;
/** Few of these apps decode a header, so a name's spaces and an address's `+` stay. HTTP would drop a space at an end. */
const IN_TEXT = /[^ -$&-~]+|^ | $/g;

function encode(text: string, unsafe: RegExp): string {
  return text.replace(unsafe, (run) => Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

/** All five are always set, so that a proxy that copies them overwrites any that the visitor sent. */
export function identityHeaders(user: User | undefined): Record<string, string> {
  const name = user && releasedAttributes(user).name;
  return {
    'X-Auth-Subject': encode(user?.id ?? '', IN_ID),
    'X-Auth-User': encode((user && releasedUsername(user)) ?? '', IN_TEXT),
    'X-Auth-Email': encode((user?.emailVerified && user.email) || '', IN_TEXT),
    'X-Auth-Name': encode(typeof name === 'string' ? name : '', IN_TEXT),
    'X-Auth-Roles': user?.roles.map((role) => encode(role, IN_ID)).join(',') ?? '',
  };
}
