import { AndFilter, EqualityFilter, Filter, FilterParser, OrFilter } from 'ldapts';
import { nameKey } from '../../../../core/users/names/syntax.ts';

/** RFC 4515, 3: an attribute, perhaps a matching rule, an operator, and a value that holds the placeholder. */
const WITH_USERNAME = /\(([\w.;-]*)[^=()]*=([^()]*\{username\}[^()]*)\)/g;
const WITH_PLACEHOLDER = /\([^=()]*=[^()]*\{(?:username|dn)\}[^()]*\)/g;
const NO_ENTRY = '(!(objectClass=*))';

export interface Comparison {
  attribute: string;
  /** As the filter has it, such as `{username}@corp`. */
  pattern: string;
}

export function comparisonsIn(filter: string): Comparison[] {
  return [...filter.matchAll(WITH_USERNAME)].map(([, attribute = '', pattern = '']) => ({ attribute, pattern }));
}

/** In one pass, so that a value is never read as a placeholder. Without a username, what compares one is false. */
export function fillFilter(filter: string, { username, dn }: { username: string | undefined; dn?: string }): string {
  return (username === undefined ? filter.replace(WITH_USERNAME, NO_ENTRY) : filter).replace(
    /\{(username|dn)\}/g,
    (_, key) => Filter.escape((key === 'dn' ? dn : username) ?? ''),
  );
}

/** Finds the entry with this id, whatever its name is now, as long as it meets the rest of the filter. */
export function filterById(filter: string, attributes: string[], subject: string): Filter {
  // A binary id is kept in hex.
  const values = /^([\da-f]{2})+$/.test(subject) ? [subject, Buffer.from(subject, 'hex')] : [subject];
  const ids = attributes.flatMap((attribute) => values.map((value) => new EqualityFilter({ attribute, value })));
  return new AndFilter({ filters: [new OrFilter({ filters: ids }), restOf(filter)] });
}

/** What the filter asks of an entry besides the comparisons with a placeholder. */
export function restOf(filter: string): Filter {
  return FilterParser.parseString(filter.replace(WITH_PLACEHOLDER, '(objectClass=*)'));
}

/** Whether the value is the pattern with this name in it, by `nameKey` and not by the directory's looser rules. */
export function spellsName(value: string, pattern: string, name: string): boolean {
  const pieces = pattern.split('*').map((piece) => {
    const key = nameKey(piece.split('{username}').map(unescaped).join(name));
    return key.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  });
  return new RegExp(`^${pieces.join('.*')}$`, 's').test(nameKey(value));
}

function unescaped(text: string): string {
  return text.replace(/(?:\\[\da-f]{2})+/gi, (hex) => Buffer.from(hex.replaceAll('\\', ''), 'hex').toString());
}
