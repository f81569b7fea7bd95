import { resolve } from 'node:path';
import type { Cursor } from './cursor.ts';
import { MIB, readText, UnreadableFile } from './files.ts';

/** Reads the files that keys name, and notes each so that a change to it reloads the config. */
export class NamedFiles {
  readonly paths: string[] = [];
  readonly #texts = new Map<string, string>();
  readonly #baseDir: string;

  constructor(baseDir: string) {
    this.#baseDir = baseDir;
  }

  /** Undefined if the key is unset, or if `read` throws an `UnreadableFile`, which is then the key's mistake. */
  async read<T>(place: Cursor, read: (path: string) => Promise<T>): Promise<T | undefined> {
    return place.text === undefined ? undefined : this.readAt(place, this.pathOf(place.text), read);
  }

  /** For a file in the folder that a key names. */
  async readAt<T>(place: Cursor, path: string, read: (path: string) => Promise<T>): Promise<T | undefined> {
    this.paths.push(path);
    try {
      return await read(path);
    } catch (error) {
      if (!(error instanceof UnreadableFile)) throw error;
      place.refuse(`${path} ${error.message}`);
      return undefined;
    }
  }

  readText(place: Cursor, check?: (text: string) => void): Promise<string | undefined> {
    return this.readAs(place, async (path) => {
      const text = await readText(path, MIB);
      check?.(text);
      return text;
    });
  }

  /** For a file that `toText` has to convert. */
  readAs(place: Cursor, toText: (path: string) => Promise<string>): Promise<string | undefined> {
    return this.read(place, async (path) => {
      const text = await toText(path);
      this.#texts.set(path, text);
      return text;
    });
  }

  /** What `readText` or `readAs` gave for the file of this name. */
  textOf(name: string): string | undefined {
    return this.#texts.get(this.pathOf(name));
  }

  pathOf(name: string): string {
    return resolve(this.#baseDir, name);
  }
}
