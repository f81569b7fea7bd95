import { distance } from 'fastest-levenshtein';

// Thousands of wrong references, each compared with thousands of clients, would hold up the report.
const MAX_CANDIDATES = 500;
const MAX_NAME_LENGTH = 300;

const fold = (name: string): string => name.toLowerCase().replaceAll(/[-_ ]/g, '');

/** The candidate that `name` is most likely a slip for, if any is close. */
export function nearest(name: string, candidates: ReadonlySet<string>): string | undefined {
  if (candidates.size > MAX_CANDIDATES || name.length > MAX_NAME_LENGTH) return undefined;
  const typed = fold(name);
  let best: string | undefined;
  let shortest = typed.length < 4 ? 2 : typed.length < 12 ? 3 : 4;
  for (const candidate of candidates) {
    const edits = distance(typed, fold(candidate));
    if (edits < shortest) [best, shortest] = [candidate, edits];
  }
  return best;
}

/** The end of a message: the nearest name as a question, or else the advice. */
export function suggest(name: string, candidates: ReadonlySet<string>, advice: string): string {
  const meant = nearest(name, candidates);
  return meant === undefined ? advice : `did you mean ${meant}?`;
}
