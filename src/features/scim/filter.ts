// RFC 7644 3.4.2.2. The parsers on npm misread a string's escapes, or mind letter case where SCIM does not.
import { isStorable, nameKey, quoted } from '../../core/users/names/syntax.ts';
import { type Fault, ScimError } from './causes.ts';
import { type Attribute, childOf, type ResourceType, resolvePath } from './schemas.ts';
import { booleanOf, isUnassigned, valuesAt } from './values.ts';

const MAX_LENGTH = 4096;
const MAX_DEPTH = 16;

type Literal = string | number | boolean;

const COMPARISONS = {
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  co: (a, b) => String(a).includes(String(b)),
  sw: (a, b) => String(a).startsWith(String(b)),
  ew: (a, b) => String(a).endsWith(String(b)),
  gt: (a, b) => a > b,
  ge: (a, b) => a >= b,
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
} satisfies Record<string, (held: Literal, asked: Literal) => boolean>;

type Comparison = keyof typeof COMPARISONS;
const isComparison = (word: string): word is Comparison => Object.hasOwn(COMPARISONS, word);

export type Filter =
  | { op: 'and' | 'or'; filters: Filter[] }
  | { op: 'not'; filter: Filter }
  | { op: 'some'; path: Attribute[]; filter: Filter }
  | { op: 'pr'; path: Attribute[] }
  | { op: Comparison; path: Attribute[]; value: Literal };

/** The path of a PATCH: an attribute, or those of its values that match, or one sub-attribute of these. */
export interface Target {
  path: Attribute[];
  filter?: Filter;
  sub?: Attribute;
}

class Parser {
  readonly #type: ResourceType;
  readonly #fault: Fault;
  readonly #tokens: string[];
  #at = 0;

  constructor(type: ResourceType, text: string, fault: Fault) {
    this.#type = type;
    this.#fault = fault;
    if (text.length > MAX_LENGTH) throw this.#error(`It is longer than ${MAX_LENGTH} characters.`);
    this.#tokens = text.match(/"(?:[^"\\]|\\.)*"?|[()[\]]|[^\s()[\]"]+/gs) ?? [];
  }

  whole<T>(result: T): T {
    if (this.#at < this.#tokens.length) throw this.#error(`${quoted(this.#next())} is out of place.`);
    return result;
  }

  filter(parent?: Attribute, depth = 0): Filter {
    if (depth > MAX_DEPTH) throw this.#error(`It is nested more than ${MAX_DEPTH} deep.`);
    return this.#joined('or', () => this.#joined('and', () => this.#term(parent, depth)));
  }

  target(parent?: Attribute, depth = 0, wholeExtension = false): Target {
    const name = this.#next();
    const child = parent && childOf(parent, name);
    const path = parent ? child && [child] : resolvePath(this.#type, name, wholeExtension);
    const last = path?.at(-1);
    if (!path || !last) throw this.#error(`A ${this.#type.name} has no attribute ${quoted(name)}.`);
    if (parent || !this.#take('[')) return { path };
    const filter = this.#closedBy(']', this.filter(last, depth + 1));
    if (!this.#tokens[this.#at]?.startsWith('.')) return { path, filter };
    const subName = this.#next().slice(1);
    const sub = childOf(last, subName);
    if (!sub) throw this.#error(`${quoted(last.name)} has no attribute ${quoted(subName)}.`);
    return { path, filter, sub };
  }

  #joined(op: 'and' | 'or', read: () => Filter): Filter {
    const first = read();
    const filters = [first];
    while (this.#take(op)) filters.push(read());
    return filters.length > 1 ? { op, filters } : first;
  }

  #term(parent: Attribute | undefined, depth: number): Filter {
    const negated = this.#take('not');
    if (this.#take('(')) {
      const filter = this.#closedBy(')', this.filter(parent, depth + 1));
      return negated ? { op: 'not', filter } : filter;
    }
    if (negated) throw this.#error('"not" needs parentheses.');
    const { path, filter, sub } = this.target(parent, depth);
    if (!filter) return this.#comparison(path);
    // Entra ID asks for `emails[type eq "work"].value eq "…"`, which the RFC has only in a path.
    return { op: 'some', path, filter: sub ? { op: 'and', filters: [filter, this.#comparison([sub])] } : filter };
  }

  #comparison(named: Attribute[]): Filter {
    const op = this.#next().toLowerCase();
    if (op === 'pr') return { op, path: named };
    if (!isComparison(op)) throw this.#error(`${quoted(op)} is not an operator.`);
    const sent = this.#literal();
    if (sent === null) {
      if (op !== 'eq' && op !== 'ne') throw this.#error('null can only be compared by eq and ne.');
      return op === 'ne' ? { op: 'pr', path: named } : { op: 'not', filter: { op: 'pr', path: named } };
    }
    const last = named.at(-1);
    const implied = last?.type === 'complex' ? childOf(last, 'value') : undefined;
    const path = implied ? [...named, implied] : named;
    const value = this.#typed(implied ?? last, op, sent);
    return { op, path, value };
  }

  #typed(attribute: Attribute | undefined, op: Comparison, sent: Literal): Literal {
    if (attribute?.type === 'custom') return sent;
    const flag = booleanOf(sent);
    if (attribute?.type === 'boolean' && flag !== undefined && (op === 'eq' || op === 'ne')) return flag;
    const isUsable =
      attribute?.type === 'dateTime'
        ? !Number.isNaN(Date.parse(String(sent)))
        : attribute?.type !== 'boolean' && attribute?.type !== 'complex';
    if (isUsable) return String(sent);
    throw this.#error(`${quoted(attribute?.name ?? '')} cannot be compared with that value by ${op}.`);
  }

  #literal(): Literal | null {
    const token = this.#next();
    try {
      const value: unknown = JSON.parse(token.startsWith('"') ? token : token.toLowerCase());
      if (typeof value === 'string' && isStorable(value)) return value;
      if (value === null || typeof value === 'number' || typeof value === 'boolean') return value;
    } catch {
      // Refused below.
    }
    throw this.#error(`${quoted(token)} is not a value. Text goes in double quotes, as in JSON.`);
  }

  #closedBy(bracket: string, filter: Filter): Filter {
    if (!this.#take(bracket)) throw this.#error(`A ${bracket} is missing.`);
    return filter;
  }

  #take(word: string): boolean {
    const found = this.#tokens[this.#at]?.toLowerCase() === word;
    if (found) this.#at += 1;
    return found;
  }

  #next(): string {
    const token = this.#tokens[this.#at++];
    if (token === undefined) throw this.#error('It ends too early.');
    return token;
  }

  #error(detail: string): ScimError {
    return new ScimError(this.#fault, `The ${this.#fault === 'invalidPath' ? 'path' : 'filter'} is wrong. ${detail}`);
  }
}

export function parseFilter(type: ResourceType, text: string): Filter {
  const parser = new Parser(type, text, 'invalidFilter');
  return parser.whole(parser.filter());
}

export function parseTarget(type: ResourceType, text: string, wholeExtension = false): Target {
  const parser = new Parser(type, text, 'invalidPath');
  return parser.whole(parser.target(undefined, 0, wholeExtension));
}

/** A value as it is compared. */
export function comparable(attribute: Attribute | undefined, value: unknown): Literal | undefined {
  if (typeof value === 'number' || typeof value === 'boolean') return value;
  if (typeof value !== 'string') return undefined;
  if (attribute?.type === 'dateTime') return Date.parse(value);
  // `nameKey` trims, and a space at the end of what `sw` is given counts.
  return attribute?.caseExact ? value : nameKey(`.${value}.`).slice(1, -1);
}

export function matches(filter: Filter, holder: unknown): boolean {
  switch (filter.op) {
    case 'and':
      return filter.filters.every((one) => matches(one, holder));
    case 'or':
      return filter.filters.some((one) => matches(one, holder));
    case 'not':
      return !matches(filter.filter, holder);
    case 'some':
      return valuesAt(holder, filter.path).some((value) => matches(filter.filter, value));
    case 'pr':
      return valuesAt(holder, filter.path).some((value) => value !== '' && !isUnassigned(value));
    default: {
      const attribute = filter.path.at(-1);
      const asked = comparable(attribute, filter.value);
      const held = valuesAt(holder, filter.path).map((value) => comparable(attribute, value));
      if (held.length === 0) return filter.op === 'ne';
      return held.some((value) => value !== undefined && asked !== undefined && COMPARISONS[filter.op](value, asked));
    }
  }
}

export interface Test {
  /** Dotted, such as `members.value`. */
  name: string;
  /** Set if it is a test for this text by `eq`. */
  equals?: string;
}

/** Every test of an attribute in a filter. */
export function testsIn(filter: Filter, above: Attribute[] = []): Test[] {
  if ('filters' in filter) return filter.filters.flatMap((one) => testsIn(one, above));
  // The entries that such a filter finds are none that it names, so it counts as a test of them all.
  if (filter.op === 'not') return testsIn(filter.filter, above).map((test) => (above[0] ? { name: test.name } : test));
  if (filter.op === 'some') return testsIn(filter.filter, filter.path);
  const name = [...above, ...filter.path].map((attribute) => attribute.name).join('.');
  return [{ name, equals: filter.op === 'eq' ? String(filter.value) : undefined }];
}

/** The only members whom these tests can find, if they name them all by id. */
export function membersNamed(tests: Test[]): string[] | undefined {
  const ids = tests.map(({ name, equals }) => (name === 'members.value' ? equals : undefined));
  return ids.every((id) => id !== undefined) ? ids : undefined;
}
