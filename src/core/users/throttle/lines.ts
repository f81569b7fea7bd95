import { Unavailable } from '../../../platform/refusal.ts';

/** Ahead of a typical client's timeout of 10 seconds. */
const MAX_WAIT_MS = 8000;
/** A place that another replica frees is found by asking again. */
const POLL_MS = 50;
const MAX_WAITING = 1024;
/** So that a flood for one name leaves room for the others. */
const MAX_IN_LINE = 256;

interface Line {
  length: number;
  last: Promise<unknown>;
  wake?: () => void;
}

/** Where attempts wait for those in flight. Only the first of a line asks the database, and none holds a connection. */
export class Lines {
  readonly #lines = new Map<string, Line>();
  #waiting = 0;

  has(key: string): boolean {
    return this.#lines.has(key);
  }

  wake(key: string): void {
    this.#lines.get(key)?.wake?.();
  }

  /** Calls `enter` until it gives something. Throws `Unavailable` if too many are waiting, or for too long `since`. */
  async wait<T>(key: string, since: number, enter: () => Promise<T | undefined>): Promise<T> {
    const line: Line = this.#lines.get(key) ?? { length: 0, last: Promise.resolve() };
    if (line.length >= MAX_IN_LINE || this.#waiting >= MAX_WAITING) {
      throw new Unavailable('Too many attempts are waiting for those in flight.');
    }
    const deadline = since + MAX_WAIT_MS;
    const turn = line.last.then(() => atHead(line, deadline, enter));
    line.last = turn.catch(() => {});
    this.#lines.set(key, line);
    line.length += 1;
    this.#waiting += 1;
    try {
      return await turn;
    } finally {
      this.#waiting -= 1;
      line.length -= 1;
      if (line.length === 0) this.#lines.delete(key);
    }
  }
}

async function atHead<T>(line: Line, deadline: number, enter: () => Promise<T | undefined>): Promise<T> {
  while (performance.now() < deadline) {
    let timer: NodeJS.Timeout | undefined;
    // Set before asking, or a place that is freed meanwhile would be missed.
    const woken = new Promise<void>((resolve) => {
      line.wake = resolve;
      timer = setTimeout(resolve, POLL_MS);
    });
    try {
      const entered = await enter();
      if (entered !== undefined) return entered;
      await woken;
    } finally {
      clearTimeout(timer);
    }
  }
  throw new Unavailable('An attempt waited too long for those in flight.');
}
