import type { Mistake, Path } from './problems.ts';
import { flag } from './schema/values.ts';

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** For each map with a misspelt key: the key that was meant, and how it was typed. */
export type Misspellings = Map<unknown, Map<string, string>>;

interface Findings {
  mistakes: Mistake[];
  misspellings: Misspellings;
}

/**
 * A place in input that may have any shape. Rules that span several keys read through it, so they can run beside the
 * schema's complaints instead of after them. A misspelt key reads as the one meant, so one slip is one mistake.
 */
export class Cursor {
  readonly value: unknown;
  readonly #findings: Findings;
  readonly #holder: Cursor | undefined;
  readonly #key: Path[number];

  constructor(value: unknown, findings: Findings, holder?: Cursor, key: Path[number] = '') {
    this.value = value;
    this.#findings = findings;
    this.#holder = holder;
    this.#key = key;
  }

  get path(): Path {
    return this.#holder ? [...this.#holder.path, this.#key] : [];
  }

  get given(): boolean {
    return this.value !== undefined;
  }

  get text(): string | undefined {
    return typeof this.value === 'string' ? this.value : undefined;
  }

  get isOn(): boolean {
    return flag.safeParse(this.value).data === true;
  }

  at(key: string): Cursor {
    const typed = this.#findings.misspellings.get(this.value)?.get(key) ?? key;
    const value = isMapping(this.value) && Object.hasOwn(this.value, typed) ? this.value[typed] : undefined;
    return new Cursor(value, this.#findings, this, typed);
  }

  keys(): string[] {
    return isMapping(this.value) ? Object.keys(this.value) : [];
  }

  items(): Cursor[] {
    if (!Array.isArray(this.value)) return [];
    return this.value.map((item, index) => new Cursor(item, this.#findings, this, index));
  }

  /** Each text in a list, or a lone text, with its place. */
  texts(): [string, Cursor][] {
    const found: [string, Cursor][] = [];
    for (const place of this.text === undefined ? this.items() : [this]) {
      if (place.text !== undefined) found.push([place.text, place]);
    }
    return found;
  }

  refuse(message: string): void {
    this.#findings.mistakes.push({ path: this.path, message });
  }
}
