import { distance } from 'fastest-levenshtein';
import { STANDARD_SCOPES } from '../../platform/config/built-ins.ts';
import type { Config } from '../../platform/config/types.ts';
import { Allowance } from './allowance.ts';

const MAX_NAME = 100;
/** Names compared, by all searches of one list together. */
const COMPARISONS = { burst: 100_000, perSecond: 10_000 };

const fold = (name: string): string => name.toLowerCase().replaceAll(/[-_\s]/g, '');

const letters = (name: string): string => [...name].sort().join('');

/** Any short name is a few edits from any other, so most of it has to be left, or only the order may differ. */
function isMostlyKept(typed: string, name: string, edits: number): boolean {
  return 2 * edits < Math.max(typed.length, name.length) || letters(typed) === letters(name);
}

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
      if (edits < shortest && isMostlyKept(typed, folded, edits)) [best, shortest] = [name, edits];
    }
    return best;
  }
}

interface Lookup {
  clients: Names;
  apis: Names;
  scopes: Names;
  /** Client ids, by the hex of their secrets' hashes. */
  secretOwners: Map<string, string>;
}

const lookups = new WeakMap<Config, Lookup>();

/** Built at a config's first need of it. */
export function lookupOf(config: Config): Lookup {
  const lookup = lookups.get(config) ?? {
    clients: new Names(config.clients.keys()),
    apis: new Names(config.apis.keys()),
    scopes: new Names([
      ...STANDARD_SCOPES.keys(),
      ...[...config.claims.values()].map((claim) => claim.scope),
      ...[...config.apis.values()].flatMap((api) => [...api.scopes.keys()]),
    ]),
    secretOwners: new Map(
      [...config.clients.values()].flatMap(({ client_id, secret_hashes }) =>
        secret_hashes.map((hash): [string, string] => [hash.toString('hex'), client_id]),
      ),
    ),
  };
  lookups.set(config, lookup);
  return lookup;
}
