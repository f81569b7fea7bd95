import { isAlias, isMap, isScalar, type ParsedNode, type Scalar, type YAMLMap, type YAMLSeq } from 'yaml';
import { isMapping } from './cursor.ts';
import { MIB, UnreadableFile } from './files.ts';
import type { Mistake, Path } from './problems.ts';
import { LITERAL_TAG, type Syntax } from './syntax.ts';

// An alias counts as a copy of what it names, since every later step treats it as one.
export const MAX_EXPANDED_SIZE = 64 * MIB;
const SIZE_OF_A_VALUE = 32;
const MAX_EXPANDED_DEPTH = 128;

/** The unquoted values that stand for nothing. */
export const NULL = /^(|~|null|Null|NULL)$/;

/** Text that is not searched for references. */
export class Literal {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** The file as plain values, with aliases and merge keys resolved, and the line that each value came from. */
export class Document {
  readonly value: unknown;
  readonly mistakes: Mistake[] = [];
  readonly #syntax: Syntax;
  readonly #offsets = new Map<unknown, Map<PropertyKey, number>>();
  readonly #anchors = new Map<string, { value: unknown; size: number; height: number }>();
  #size = 0;
  #deepest = 0;

  constructor(syntax: Syntax) {
    this.#syntax = syntax;
    this.value = this.#read(syntax.root, []);
  }

  /** With its aliases expanded. */
  get size(): number {
    return this.#size;
  }

  /** The line of the key or item at `path`. For one that is missing, the line of what should hold it. */
  lineOf(path: Path): number {
    let offset = this.#syntax.root?.range[0] ?? 0;
    let holder = this.value;
    for (const key of path) {
      const found = this.#offsets.get(holder)?.get(key);
      if (found === undefined) break;
      offset = found;
      holder = Reflect.get(Object(holder), key);
    }
    return this.#syntax.lineAt(offset);
  }

  #read(node: ParsedNode | null, path: Path): unknown {
    if (node === null) return null;
    if (isAlias(node)) {
      const anchor = this.#anchors.get(node.source);
      if (!anchor) {
        const message = 'no anchor of this name is complete above; put quotes around a value that starts with *';
        this.mistakes.push({ path, message });
        return null;
      }
      this.#grow(anchor.size, path.length + anchor.height, node);
      return anchor.value;
    }
    const [size, deepest] = [this.#size, this.#deepest];
    this.#deepest = 0;
    this.#grow(SIZE_OF_A_VALUE + (isScalar(node) ? node.source.length : 0), path.length, node);
    const value = isScalar(node) ? readScalar(node) : isMap(node) ? this.#map(node, path) : this.#list(node, path);
    if (node.anchor) {
      this.#anchors.set(node.anchor, { value, size: this.#size - size, height: this.#deepest - path.length });
    }
    this.#deepest = Math.max(deepest, this.#deepest);
    return value;
  }

  #grow(size: number, depth: number, node: ParsedNode): void {
    this.#size += size;
    this.#deepest = Math.max(depth, this.#deepest);
    if (this.#size > MAX_EXPANDED_SIZE || depth > MAX_EXPANDED_DEPTH) {
      const limit = `${MAX_EXPANDED_SIZE / MIB} MiB or ${MAX_EXPANDED_DEPTH} levels`;
      throw new UnreadableFile(`passes the limit of ${limit} once its aliases are expanded`, this.#line(node));
    }
  }

  #list(node: YAMLSeq.Parsed, path: Path): unknown[] {
    const list = node.items.map((item, index) => this.#read(item, [...path, index]));
    this.#offsets.set(list, new Map(node.items.map((item, index) => [index, item.range[0]])));
    return list;
  }

  #map(node: YAMLMap.Parsed, path: Path): Record<string, unknown> {
    const map: Record<string, unknown> = {};
    const offsets = new Map<PropertyKey, number>();
    const written = new Map<string, ParsedNode>();
    for (const { key, value } of node.items) {
      if (!isScalar(key)) {
        const message = 'a key must be plain text; put quotes around a value that starts with { or [';
        this.mistakes.push({ path, line: this.#line(key), message });
        continue;
      }
      const name = key.source;
      const earlier = written.get(name);
      this.#grow(name.length, path.length, key);
      if (earlier || name === '__proto__') {
        const message = earlier ? `is already set on line ${this.#line(earlier)}; keep one` : 'is a reserved name';
        this.mistakes.push({ path: [...path, name], line: this.#line(key), message });
        continue;
      }
      written.set(name, key);
      if (name === '<<' && key.type === 'PLAIN') {
        offsets.set(name, key.range[0]);
        this.#merge(map, offsets, this.#read(value, [...path, name]), [...path, name]);
      } else {
        map[name] = this.#read(value, [...path, name]);
        offsets.set(name, key.range[0]);
      }
    }
    this.#offsets.set(map, offsets);
    return map;
  }

  // https://yaml.org/type/merge.html: a map's own keys win, then those of the earlier source.
  #merge(map: Record<string, unknown>, offsets: Map<PropertyKey, number>, sources: unknown, path: Path): void {
    for (const source of [sources].flat()) {
      if (!isMapping(source) || source instanceof Literal) {
        this.mistakes.push({ path, message: 'must be the alias of a map, such as *defaults, or a list of them' });
        continue;
      }
      for (const [name, offset] of this.#offsets.get(source) ?? []) {
        if (typeof name !== 'string' || Object.hasOwn(map, name) || !Object.hasOwn(source, name)) continue;
        map[name] = source[name];
        offsets.set(name, offset);
      }
    }
  }

  #line(node: ParsedNode): number {
    return this.#syntax.lineAt(node.range[0]);
  }
}

function readScalar({ type, tag, source }: Scalar.Parsed): string | Literal | null {
  if (tag === LITERAL_TAG) return new Literal(source);
  return type === 'PLAIN' && tag === undefined && NULL.test(source) ? null : source;
}
