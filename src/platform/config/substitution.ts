import { resolve } from 'node:path';
import { isMapping } from './cursor.ts';
import { Literal } from './document.ts';
import { MIB, readText, UnreadableFile } from './files.ts';
import type { Mistake, Path } from './problems.ts';
import { CREDENTIAL_KEYS } from './schema/client.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

const REFERENCE = /\$\{(?:file:([^}]{1,4096})|([A-Za-z_]\w*)(?::-([^}]{0,4096}))?)\}/g;
const MAX_FILE_BYTES = MIB;
const MAX_TOTAL_LENGTH = 64 * MIB;

/** Replaces references to variables and files inside values. What they give is never searched again. */
export class Substitution {
  readonly mistakes: Mistake[] = [];
  readonly #files = new Map<string, Promise<string>>();
  readonly #env: Environment;
  readonly #baseDir: string;
  #length = 0;

  constructor(env: Environment, baseDir: string) {
    this.#env = env;
    this.#baseDir = baseDir;
  }

  get files(): string[] {
    return [...this.#files.keys()];
  }

  async inMap(map: Record<string, unknown>, path: Path = []): Promise<Record<string, unknown>> {
    const entries: [string, unknown][] = [];
    for (const [key, written] of Object.entries(map)) {
      const value = isPlain(written) ? written : await this.#inValue(written, [...path, key]);
      // An empty fallback leaves a key unset, but an unset credential would turn its client public.
      const unset = value === '' && written !== '' && !CREDENTIAL_KEYS.includes(key);
      if (!unset) entries.push([key, value]);
    }
    return Object.fromEntries(entries);
  }

  async #inValue(value: unknown, path: Path): Promise<unknown> {
    if (typeof value === 'string') return this.#inText(value, path);
    if (value instanceof Literal) return value.text;
    if (isMapping(value)) return this.inMap(value, path);
    if (!Array.isArray(value)) return value;
    const items: unknown[] = [];
    for (const [index, item] of value.entries()) {
      items.push(isPlain(item) ? item : await this.#inValue(item, [...path, index]));
    }
    return items;
  }

  async #inText(text: string, path: Path): Promise<string> {
    let result = '';
    let end = 0;
    for (const match of text.matchAll(REFERENCE)) {
      const [reference, file, name = '', fallback] = match;
      const found = reference.includes('${', 2)
        ? { message: 'a reference cannot hold another one' }
        : file === undefined
          ? this.#variable(name, fallback)
          : await this.#file(file);
      if (typeof found !== 'string') this.mistakes.push({ path, ...found });
      const replacement = typeof found === 'string' ? found : reference;
      this.#length += replacement.length;
      if (this.#length > MAX_TOTAL_LENGTH) {
        throw new UnreadableFile(`passes the limit of ${MAX_TOTAL_LENGTH / MIB} MiB once its references are replaced`);
      }
      result += text.slice(end, match.index) + replacement;
      end = match.index + reference.length;
    }
    return result + text.slice(end);
  }

  #variable(name: string, fallback: string | undefined): string | { message: string } {
    const value = Object.hasOwn(this.#env, name) ? this.#env[name] : undefined;
    if (value) return value;
    return (
      fallback ?? { message: `set the environment variable ${name}, which is ${value === '' ? 'empty' : 'missing'}` }
    );
  }

  async #file(name: string): Promise<string | { message: string }> {
    const file = resolve(this.#baseDir, name);
    const reading = this.#files.get(file) ?? readText(file, MAX_FILE_BYTES);
    this.#files.set(file, reading);
    try {
      return (await reading).replace(/\r?\n$/, '') || { message: `${file} is empty` };
    } catch (error) {
      if (!(error instanceof UnreadableFile)) throw error;
      return { message: `${file} ${error.message}` };
    }
  }
}

function isPlain(value: unknown): boolean {
  return typeof value === 'string' && !value.includes('${');
}
