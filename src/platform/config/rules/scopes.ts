import { STANDARD_SCOPES } from '../built-ins.ts';

/** What is wrong with the name of a scope that the file defines. */
export function newScopeFault(name: string): string | undefined {
  // RFC 6749, section 3.3.
  if (!/^[!#-[\]-~]{1,255}$/.test(name)) {
    return 'must be a scope name: at most 255 printable ASCII characters, with no space, " or \\';
  }
  if (STANDARD_SCOPES.has(name)) return 'is a standard scope; choose another name';
  return name in Object.prototype ? 'is a reserved name; choose another' : undefined;
}
