import { type Fields, fieldAt, textIn } from '../fields.ts';

const MAX_NAME_LENGTH = 200;

/** From the form field `user`. Nobody signs that, so only the names are read, and never the address beside them. */
export function namesFrom(user: string | null): Fields {
  let parsed: unknown;
  try {
    parsed = JSON.parse(user ?? '');
  } catch {
    return {};
  }
  const [given_name, family_name] = ['name.firstName', 'name.lastName'].map((path) => {
    const name = textIn(fieldAt(parsed, path))?.trim();
    return name && name.length <= MAX_NAME_LENGTH && !/\p{Cc}/u.test(name) ? name : undefined;
  });
  const name = [given_name, family_name].filter(Boolean).join(' ');
  return name ? { name, given_name, family_name } : {};
}
