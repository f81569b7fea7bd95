export const BASE = '/admin/api';

/** The one path below `BASE` that needs no token. */
export const DOCUMENT = '/openapi.json';

/** The still encoded values of a pattern's `{names}`, if the path fits it. */
export function matchPath(pattern: string, path: string): [name: string, value: string][] | undefined {
  const [wanted, given] = [pattern.split('/'), path.split('/')];
  if (wanted.length !== given.length) return undefined;
  const values: [string, string][] = [];
  for (const [index, segment] of wanted.entries()) {
    const value = given[index] ?? '';
    if (segment.startsWith('{') && value !== '') values.push([segment.slice(1, -1), value]);
    else if (segment !== value) return undefined;
  }
  return values;
}
