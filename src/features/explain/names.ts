import { distance } from 'fastest-levenshtein';
import { Allowance } from './allowance.ts';

const MAX_NAME = 100;
/** Names compared, by all searches of one list together. */
const COMPARISONS = { burst: 100_000, perSecond: 10_000 };

const fold = (name: string): string => name.toLowerCase().replaceAll(/[-_\s]/g, '');

/** Finds the name that a text is a slip for. The search is rationed, as anybody can ask for one. */
export class Names {
  readonly #byFolded: Map<string, string>;
  readonly #allowance = new Allowance(COMPARISONS);

  constructor(names: Iterable<string>) {
    this.#byFolded = new Map([...names].map((name) => [fold(name), name]));
  }

  nearest(text: string): string | undefined {
    if (text.length > MAX_NAME) return undefined;
    const typed = fold(text);
    let best = this.#byFolded.get(typed);
    if (best !== undefined || !this.#allowance.take(this.#byFolded.size)) return best;
    let shortest = typed.length < 4 ? 2 : typed.length < 12 ? 3 : 4;
    for (const [folded, name] of this.#byFolded) {
      if (Math.abs(folded.length - typed.length) >= shortest) continue;
      const edits = distance(typed, folded);
      if (edits < shortest) [best, shortest] = [name, edits];
    }
    return best;
  }
}
