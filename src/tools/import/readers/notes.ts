import { quoted } from '../../../core/users/names/syntax.ts';
import type { Item } from '../record.ts';
import type { Row } from './row.ts';
import { isBarredWord, wordsOf } from './status-columns.ts';

/** A file whose every row has fields of its own must not fill the memory, or the screen. */
const MAX_NOTES = 200;

/** Gathers what holds for many rows, to say it once for each file. */
export class Notes {
  readonly #byFile = new Map<string, Set<string>>();

  add(file: string, note: string): void {
    const notes = this.#byFile.get(file) ?? new Set();
    this.#byFile.set(file, notes);
    notes.add(notes.size < MAX_NOTES || notes.has(note) ? note : 'More is not carried over than can be listed.');
  }

  /** Call it once a reader has taken all that it wants from the row. */
  leftOver(row: Row): void {
    for (const name of row.untaken()) {
      this.add(row.place.file, `${quoted(name)} is not carried over.${hintFor(name)}`);
    }
  }

  *items(): Generator<Item> {
    for (const [file, notes] of this.#byFile) for (const note of notes) yield { file, note };
  }
}

/** What to do about a column that is left over, if its name suggests that it matters. */
export function hintFor(name: string): string {
  if (/(password|passwd|pwd|pass|hash)(_?(hash|digest))?$/i.test(name)) {
    return ' If it holds hashes, rename it to password_hash.';
  }
  if (/^hashFromEnv$/i.test(name)) return ' Write the hash itself into the file, or the user has no password.';
  if (/^(groups?|memberof)$/i.test(name)) return ' If it holds roles, rename it to roles.';
  return wordsOf(name).some(isBarredWord) ? ' If it keeps users out, mark them in a column named disabled.' : '';
}
