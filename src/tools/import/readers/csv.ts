import { CsvError, parse } from 'csv-parse';
import { Refusal } from '../../../platform/refusal.ts';
import { cellText } from '../../../platform/text/csv.ts';
import { findHeader, type Header } from './csv-header.ts';
import { isMarkedNull, isNull } from './nulls.ts';
import { type Fault, keyOf, Row, type Table } from './row.ts';
import { chunksOf, LINE_BREAK, MAX_RECORD_SIZE, type TextFile } from './text.ts';

/** The last line from sqlcmd or psql, or of a Markdown code block. */
const LAST_LINE = /^`{3,}$|^\(\d+ (rows?|row\(s\))( affected)?\)$|^Completion time: \d{4}-/;

export function csvTable(text: TextFile, head: string): Table {
  const { file } = text;
  const header = findHeader(file, head);
  return { file, sample: new Row({ file }, header.columns, []), rows: () => rowsOf(text, header) };
}

async function* rowsOf(text: TextFile, { columns, width, ...header }: Header): AsyncGenerator<Row | Fault> {
  const keys = [...columns.keys()];
  const idAt = keys.indexOf(columns.has('userid') ? 'userid' : 'id');
  const isHeader = (cells: string[]) =>
    cells.every((cell, at) => keyOf(cell) === keys[at] || (cell === '' && keys[at]?.startsWith('column ')));

  for await (const records of recordsOf(text, header.line, header.delimiter)) {
    for (const { line, cells } of records) {
      const place = { file: text.file, line };
      if (isFiller(cells) || (cells.length === width && isHeader(cells))) continue;
      if (cells.length < width || cells.slice(width).some(Boolean)) {
        const cause =
          cells.length < width
            ? 'Is it cut short, or has it another separator?'
            : `Put a value that holds ${JSON.stringify(header.delimiter)} in double quotes.`;
        yield { ...place, fault: `The header has ${width} columns, and this row has ${cells.length}. ${cause}` };
      } else if (swallowsRows(cells, width, header.delimiter)) {
        yield {
          ...place,
          fault: 'A quote in this row seems to take in the next rows. Export with every value quoted.',
        };
      } else {
        // Auth0 puts an apostrophe before all text.
        const unmark = /^'\w[^|]*\|/.test(cells[idAt] ?? '') ? withoutApostrophe : cellText;
        const values = cells.map((cell, at) => {
          if (isNull(cell, keys[at])) return undefined;
          return isMarkedNull(cell, keys[at]) ? withoutApostrophe(cell) : unmark(cell);
        });
        yield new Row(place, columns, values);
      }
    }
  }
}

const withoutApostrophe = (cell: string): string => cell.replace(/^'/, '');

/**
 * In a file that quotes nothing, one user's name can open a quote and another's close it. The rows between them, with
 * their hashes, would become a name. With two columns, that cannot be told from a name of two lines.
 */
function swallowsRows(cells: string[], width: number, delimiter: string): boolean {
  const count = (line = '') => line.split(delimiter).length;
  return cells.some((cell, at) => {
    if (width < 3 || !LINE_BREAK.test(cell)) return false;
    const lines = cell.split(LINE_BREAK);
    return count(lines[0]) >= width - at && count(lines.at(-1)) > at;
  });
}

/** A blank row, sqlcmd's dashes under the header, or a line that closes the table. */
function isFiller(cells: string[]): boolean {
  const blank = (cell: string) => /^[-+\s]*$/.test(cell);
  return cells.every((cell, at) => blank(cell) || (at === 0 && LAST_LINE.test(cell)));
}

interface CsvRecord {
  line: number;
  cells: string[];
}

/** Lines are counted here, because the parser counts a quoted CRLF twice and gives the line where a record ends. */
async function* recordsOf(text: TextFile, firstLine: number, delimiter: string): AsyncGenerator<CsvRecord[]> {
  const records: CsvRecord[] = [];
  let line = firstLine;
  let sinceRecord = 0;
  const parser = parse({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    trim: true,
    // sqlcmd quotes nothing, so a quote inside a value is text. With `trim`, text after a closing one is still an error.
    relax_quotes: true,
    relax_column_count: true,
    on_record(cells: string[]) {
      records.push({ line, cells });
      line += 1;
      for (const cell of cells) if (LINE_BREAK.test(cell)) line += cell.split(LINE_BREAK).length - 1;
      sinceRecord = 0;
      return null;
    },
  });
  // Failures arrive through the callbacks below.
  parser.on('error', () => {});
  const refuse = (cause: string) => new Refusal(`${text.file}, line ${line}: ${cause}`);
  const check = (error: unknown) => {
    if (!error) return;
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message shows the value, which may be a hash.
    throw refuse('A quote is not closed, or text follows it. Put the whole value in quotes, and double those inside.');
  };

  // A title need not be valid CSV, so the parser never sees it.
  const above = new RegExp(`^(?:[^\\r\\n]*(?:\\r\\n|\\n|\\r(?=[^\\n]))){${firstLine - 1}}`);
  let start: string | undefined = '';
  for await (let chunk of chunksOf(text)) {
    if (start !== undefined) {
      start += chunk;
      if (!above.test(start)) continue;
      chunk = start.replace(above, '');
      start = undefined;
    }
    sinceRecord += chunk.length;
    check(await new Promise((resolve) => parser.write(chunk, resolve)));
    yield records.splice(0);
    if (sinceRecord > MAX_RECORD_SIZE) throw refuse('The row is over 1 MiB long. Is a quote not closed?');
  }
  check(await new Promise((resolve) => parser.end(resolve)));
  yield records;
}
