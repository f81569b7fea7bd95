import { quoted } from '../../core/users/names/syntax.ts';
import type { Item, Place } from './record.ts';

/** More than anyone reads, and few enough to hold in memory. */
export const MAX_LISTED = 1000;

export interface Finding extends Place {
  message: string;
}

/** A place, and its position among all the items of an import. */
export interface Position extends Place {
  n: number;
}

/** Counts all findings, and keeps the first ones. */
export class Findings {
  total = 0;
  #kept: (Position & Finding)[] = [];
  readonly #times = new Map<string, number>();
  readonly #maxRepeats: number;

  /** `maxRepeats` keeps a message that goes for every user from crowding out the rest. */
  constructor(maxRepeats = MAX_LISTED) {
    this.#maxRepeats = maxRepeats;
  }

  add({ n, file, line, where }: Position, message: string): void {
    this.total++;
    const times = this.#times.get(message) ?? 0;
    if (times >= this.#maxRepeats) return;
    if (times > 0 || this.#times.size < MAX_LISTED) this.#times.set(message, times + 1);
    this.#kept.push({ n, file, line: line ?? undefined, where: where ?? undefined, message });
    if (this.#kept.length > 2 * MAX_LISTED) this.#trim();
  }

  /** In the order of the input. */
  list(): Finding[] {
    this.#trim();
    return this.#kept.map(({ n, ...finding }) => finding);
  }

  #trim(): void {
    this.#kept = this.#kept.sort((a, b) => a.n - b.n).slice(0, MAX_LISTED);
  }
}

export interface FaultsAndNotes {
  faults: Findings;
  notes: Findings;
}

/** Passes the items on, and adds to `disabled` each user whom the old system kept out. */
export async function* listingDisabled(items: AsyncIterable<Item>, disabled: Findings): AsyncGenerator<Item> {
  for await (const item of items) {
    if ('user' in item && item.user.disabledBy) {
      disabled.add({ ...item, n: disabled.total }, `${quoted(item.user.username)}, as ${item.user.disabledBy}.`);
    }
    yield item;
  }
}
