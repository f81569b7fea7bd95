import { CsvError, parse } from 'csv-parse/sync';
import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { NAMES } from './columns.ts';
import { type Columns, keyOf } from './row.ts';
import { LINE_BREAK } from './text.ts';
import { unknownText } from './unknown.ts';

export const DELIMITERS = [',', ';', '\t', '|'];
export const MAX_LINES_ABOVE = 50;
/** Room for a header that sqlcmd has padded to the width of its columns. */
const MAX_HEAD_LENGTH = 128 * 1024;

/** A header names at least one of these. */
const NAMING = new Set([...NAMES, 'id', 'userid', 'roleid']);

export interface Header {
  line: number;
  delimiter: string;
  width: number;
  columns: Columns;
}

/** The first line that names a known column. What stands above it is a title, or `#TYPE`, or `sep=`. */
export function findHeader(file: string, head: string): Header {
  const lines = head.slice(0, MAX_HEAD_LENGTH).split(LINE_BREAK, MAX_LINES_ABOVE);
  const candidates = headersIn(lines);
  // A title can be a column's name too, such as "E-mail".
  const found = candidates.find(({ names }) => names.filter(Boolean).length > 1) ?? candidates[0];
  if (!found) {
    const json = lines.findIndex((line) => /^\s*(\[\s*)?\{\s*("|$)/.test(line));
    if (json > 0) throw new Refusal(`${file} has JSON at line ${json + 1}, after other text. Remove that text.`);
    throw unknownText(file, lines.join('\n'));
  }

  const columns: Columns = new Map();
  found.names.forEach((name, index) => {
    const key = keyOf(name);
    if (columns.has(key)) {
      throw new Refusal(`${file}, line ${found.line}: Two columns are named ${quoted(name)}. Remove or rename one.`);
    }
    columns.set(key || `column ${index}`, { name: name || `column ${index + 1}`, index });
  });
  return { line: found.line, delimiter: found.delimiter, width: found.names.length, columns };
}

export function headersIn(lines: string[]): { line: number; delimiter: string; names: string[] }[] {
  const declared = lines.map((line) => /^"?sep=(.)"?[,;\s]*$/i.exec(line)?.[1]).find(Boolean);
  return lines.flatMap((content, at) => {
    // A key of YAML.
    if (/^(\s+|\s*- )\w+:\s*$/.test(content)) return [];
    const [best] = (declared ? [declared] : DELIMITERS)
      .map((delimiter) => ({ line: at + 1, delimiter, names: cellsOf(content, delimiter) }))
      .filter(({ names }) => names.some((name) => NAMING.has(keyOf(name))) && !names.some(isData))
      .sort((a, b) => b.names.length - a.names.length);
    return best ?? [];
  });
}

/** Keeps a user who is called "mail" from being taken for the header. */
function isData(cell: string): boolean {
  return /\w@\w/.test(cell);
}

export function cellsOf(line: string, delimiter: string, { trim = true } = {}): string[] {
  try {
    return parse(line, { delimiter, trim, relax_quotes: true })[0] ?? [];
  } catch (error) {
    if (error instanceof CsvError) return [];
    throw error;
  }
}
