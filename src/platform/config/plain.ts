// Reads JSON, and the YAML that scripts write, without the parser's tree, which takes seconds and hundreds of megabytes
// for 10,000 clients. It refuses nothing: whatever is unusual or wrong is left to the parser.
import { NULL } from './document.ts';

const MAX_DEPTH = 16;
/** No fewer than the parser makes of a key or a value with its punctuation, and of a line with its comment. */
const TOKENS_OF_A_VALUE = 8;
const TOKENS_OF_A_LINE = 4;

const QUOTED = /"(?:[^"\\\n]|\\.){0,8192}"|'(?:[^'\n]|''){0,8192}'(?!')/y;
const KEY = /(?:\w[\w.-]{0,200}(?=:[ \n])|"[\w.$:/ -]{1,200}"(?=:))/y;
const IN_BLOCK = /[\w/$\u00c0-\ud7ff](?:[^\s:]|:(?=\S)| +(?=[^\s#:])){0,8192}/y;
const IN_FLOW = /[\w/](?:[^\s:,[\]{}]|:(?=[\w/])){0,8192}/y;
const SPACES = / */y;
const WHITESPACE = /[ \t\n]*/y;
const LINE_END = /(?: +#[^\n]*| *)(?:\n|$)/y;
const EMPTY_LINE = / *(?:#[^\n]*)?\n/y;

const UNUSUAL = Symbol('unusual');

export class PlainReader {
  /** An upper bound on the parser's count for all that was read. */
  tokens = 0;
  readonly #maxTokens: number;
  #text = '';
  #at = 0;
  /** The column of `#at`, between the entries of a block. It is -1 at the end. */
  #indent = 0;

  constructor(maxTokens: number) {
    this.#maxTokens = maxTokens;
  }

  /** A whole file in braces. */
  json(text: string): unknown {
    return this.#whole(text, () => {
      this.#take(WHITESPACE);
      const value = this.#flow(WHITESPACE, 0);
      this.#take(WHITESPACE);
      return value;
    });
  }

  /** Whole lines that hold one block map or list. */
  block(text: string): unknown {
    return this.#whole(text, () => {
      this.#nextLine();
      return this.#block(0);
    });
  }

  #whole(text: string, read: () => unknown): unknown {
    this.#text = text;
    this.#at = 0;
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) this.tokens += TOKENS_OF_A_LINE;
    try {
      const value = read();
      return this.#at === text.length ? value : undefined;
    } catch {
      return undefined;
    }
  }

  #block(depth: number): unknown {
    this.#count(depth);
    const indent = this.#indent;
    if (this.#sees('- ')) {
      const list: unknown[] = [];
      while (this.#indent === indent && this.#skip('- ')) {
        this.#indent += 2 + (this.#take(SPACES)?.length ?? 0);
        KEY.lastIndex = this.#at;
        list.push(KEY.test(this.#text) ? this.#block(depth + 1) : this.#restOfLine(depth + 1));
      }
      return list.slice();
    }
    const map: Record<string, unknown> = {};
    while (this.#indent === indent) {
      const key = this.#key(map);
      if (this.#take(LINE_END) !== undefined) {
        this.#nextLine();
        const isNested = this.#indent > indent || (this.#indent === indent && this.#sees('- '));
        map[key] = isNested ? this.#block(depth + 1) : null;
      } else {
        if (!this.#take(SPACES)) throw UNUSUAL;
        map[key] = this.#restOfLine(depth + 1);
      }
    }
    return map;
  }

  #restOfLine(depth: number): unknown {
    const value = this.#flow(SPACES, depth, IN_BLOCK);
    if (this.#take(LINE_END) === undefined) throw UNUSUAL;
    this.#nextLine();
    return value;
  }

  #nextLine(): void {
    while (this.#take(EMPTY_LINE));
    const indent = this.#take(SPACES)?.length ?? 0;
    this.#indent = this.#at === this.#text.length ? -1 : indent;
  }

  #flow(gap: RegExp, depth: number, unquoted = IN_FLOW): unknown {
    this.#count(depth);
    const end = this.#skip('[') ? ']' : this.#skip('{') ? '}' : undefined;
    if (!end) return this.#scalar(unquoted);
    const list: unknown[] = [];
    const map: Record<string, unknown> = {};
    this.#take(gap);
    while (!this.#skip(end)) {
      if (end === ']') list.push(this.#flow(gap, depth + 1));
      else {
        const key = this.#key(map);
        this.#take(gap);
        map[key] = this.#flow(gap, depth + 1);
      }
      this.#take(gap);
      if (!this.#skip(',') && !this.#sees(end)) throw UNUSUAL;
      this.#take(gap);
    }
    // The copy has no room to grow, and so a third of the size.
    return end === ']' ? list.slice() : map;
  }

  #scalar(unquoted: RegExp): string | null {
    const quoted = this.#take(QUOTED);
    if (quoted) return quoted[0] === '"' ? JSON.parse(quoted) : quoted.slice(1, -1).replaceAll("''", "'");
    const text = this.#take(unquoted);
    if (!text) throw UNUSUAL;
    return NULL.test(text) ? null : text;
  }

  #key(map: object): string {
    this.#count(0);
    const written = this.#take(KEY);
    const key = written?.[0] === '"' ? written.slice(1, -1) : written;
    if (!key || key in map) throw UNUSUAL;
    this.#skip(':');
    return key;
  }

  #count(depth: number): void {
    this.tokens += TOKENS_OF_A_VALUE;
    if (depth > MAX_DEPTH || this.tokens > this.#maxTokens) throw UNUSUAL;
  }

  #sees(text: string): boolean {
    return this.#text.startsWith(text, this.#at);
  }

  #skip(text: string): boolean {
    const seen = this.#sees(text);
    if (seen) this.#at += text.length;
    return seen;
  }

  #take(pattern: RegExp): string | undefined {
    const start = this.#at;
    pattern.lastIndex = start;
    if (!pattern.test(this.#text)) return undefined;
    this.#at = pattern.lastIndex;
    return this.#text.slice(start, this.#at);
  }
}
