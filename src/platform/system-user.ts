import { userInfo } from 'node:os';

/** Undefined in a container that runs under an id which its /etc/passwd does not have. */
export function systemUser(): { username: string; homedir: string } | undefined {
  try {
    return userInfo();
  } catch {
    return undefined;
  }
}
