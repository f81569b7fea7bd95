import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { repeat } from '../repeat.ts';
import type { Loaded } from './load.ts';
import type { Config } from './types.ts';

// Polled, since a watch on the file is lost when an editor renames another into its place or Kubernetes swaps a symlink.
const POLL_MS = 300;
/** A failed load may have been waiting for a file that we do not know of yet, or for the database. */
const POLLS_BETWEEN_RETRIES = 4;
/** A huge file takes seconds to refuse, and trying it again must not take the server's time from requests. */
const REST_PER_LOAD = 20;

/** A file that is rewritten all the time must not hold up the others for ever. */
const MAX_UNSETTLED_POLLS = 6;

async function stampOf(file: string): Promise<string> {
  const found = await stat(file).catch(() => undefined);
  return found ? `${found.dev} ${found.ino} ${found.size} ${found.mtimeMs} ${found.ctimeMs}` : 'missing';
}

async function stampsOf(files: Iterable<string>): Promise<Map<string, string>> {
  return new Map(await Promise.all([...files].map(async (file) => [file, await stampOf(file)] as const)));
}

async function changedAfter(file: string, moment: number): Promise<boolean> {
  const found = await stat(file).catch(() => undefined);
  return !found || Math.floor(found.ctimeMs) > moment;
}

function same(a: Map<string, string>, b: Map<string, string>): boolean {
  return a.size === b.size && [...a].every(([file, stamp]) => b.get(file) === stamp);
}

/** A config file, and every file that it reads. */
export class ConfigSource {
  readonly #load: () => Promise<Loaded>;
  /** As the files were when they were last read. */
  #read: Map<string, string>;
  #forced = false;

  constructor(file: string, load: () => Promise<Loaded>) {
    this.#load = load;
    this.#read = new Map([[resolve(file), '']]);
  }

  async load(): Promise<Config> {
    // Stamped first, so that a write during the load counts as a change.
    const before = await stampsOf(this.#read.keys());
    this.#read = before;
    const began = Date.now();
    const { config, files } = await this.#load();
    const after = await stampsOf(files);
    // A file that this load was the first to name has no earlier stamp, so only its time can show such a write.
    for (const file of files) if (!before.has(file) && (await changedAfter(file, began))) after.set(file, '');
    this.#read = new Map([...after].map(([file, stamp]) => [file, before.get(file) ?? stamp]));
    return config;
  }

  /** Has the files read again at the next poll, changed or not. */
  readonly reload = (): void => {
    this.#forced = true;
  };

  /** Calls `apply` for each new version, and `refused` once for each that does not load or apply. Returns its stop. */
  watch(apply: (config: Config) => Promise<void>, refused: (error: unknown) => void): () => Promise<void> {
    let seen = this.#read;
    let unsettled = 0;
    let failure: { text: string; polls: number } | undefined;
    let restUntil = 0;

    const poll = async (): Promise<void> => {
      const previous = seen;
      seen = await stampsOf(this.#read.keys());
      // Half of a YAML file is often valid, so a file is read only once it has stopped changing.
      if (!this.#forced && !same(seen, previous) && ++unsettled <= MAX_UNSETTLED_POLLS) return;
      unsettled = 0;
      const fresh = this.#forced || !same(seen, this.#read);
      if (!fresh && !(failure && ++failure.polls >= POLLS_BETWEEN_RETRIES && performance.now() >= restUntil)) return;
      this.#forced = false;
      const start = performance.now();
      try {
        const config = await this.load().finally(() => {
          restUntil = performance.now() + REST_PER_LOAD * (performance.now() - start);
        });
        // After a swap in mid-load, this could mix two versions. A later poll loads the new one.
        if (!same(await stampsOf(this.#read.keys()), this.#read)) return;
        await apply(config);
        failure = undefined;
      } catch (error) {
        if (fresh || String(error) !== failure?.text) refused(error);
        failure = { text: String(error), polls: 0 };
      }
    };
    return repeat(POLL_MS, poll, refused);
  }
}
