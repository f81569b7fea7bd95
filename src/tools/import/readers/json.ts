import { Refusal } from '../../../platform/refusal.ts';
import type { Place } from '../record.ts';
import { NAMES } from './columns.ts';
import { type Fault, isObject, type JsonObject, parseJson, Row, type Table } from './row.ts';
import { LINE_BREAK, linesOf, type TextFile, wholeOf, withoutRemarks } from './text.ts';

/** A document is parsed whole, and takes several times its size in memory. */
const MAX_DOCUMENT_MIB = 256;
const SAMPLE_SIZE = 1000;

const LAST_COMMA = 'This is not valid JSON: no comma may follow the last value.';

/** Where the first such comma is. Strings are matched so as to pass over them. */
function lastCommaIn(json: string): number | undefined {
  for (const { 0: found, index } of json.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"?|,(?=\s*[}\]])/g)) {
    if (found === ',') return index;
  }
  return undefined;
}

export function isJson(head: string): boolean {
  // `[Id],[UserName]` is a header.
  return /^\s*(\{|\[\s*[{\]])/.test(head);
}

/** The first object, if the text has one a line. A broken first line is a faulty row like any other. */
export function firstJsonLine(head: string): JsonObject | undefined {
  const lines = head
    .trimStart()
    .split(LINE_BREAK)
    .filter((line) => line.trim() !== '')
    .slice(0, 20);
  const [first = '', second = ''] = lines;
  const opensDocument =
    !first.startsWith('{') || /[{[]\s*$/.test(first) || (/,\s*$/.test(first) && !second.startsWith('{'));
  return opensDocument ? undefined : lines.map(parseJson).find(isObject);
}

export function jsonLinesTable(text: TextFile): Promise<Table> {
  const { file } = text;
  async function* rows() {
    for await (const { line, content } of linesOf(text)) {
      // Trimming also drops the byte-order mark of a file that was appended.
      const json = withoutRemarks(content.trim()).trim();
      if (json === '') continue;
      const value = parseJson(json);
      if (value === undefined && lastCommaIn(json) !== undefined) yield { file, line, fault: LAST_COMMA };
      else yield rowOf({ file, line }, value);
    }
  }
  return sampled(file, rows);
}

export function listTable(file: string, list: unknown[]): Promise<Table> {
  function* rows() {
    for (const [index, entry] of list.entries()) yield rowOf({ file, where: `[${index}]` }, entry);
  }
  return sampled(file, rows);
}

/** Any one object may lack a field, so the sample has the fields of many, and of all if none has a name. */
async function sampled(file: string, rows: Table['rows']): Promise<Table> {
  const fields = new Map<string, [string, unknown]>();
  let seen = 0;
  for await (const row of rows()) {
    if (!(row instanceof Row)) continue;
    for (const [key, { name }] of row.columns) {
      const hasRoom = fields.size < SAMPLE_SIZE || NAMES.includes(key);
      if (hasRoom && fields.get(key)?.[1] === undefined) fields.set(key, [name, row.peek(key)]);
    }
    if (++seen >= SAMPLE_SIZE && [...NAMES, 'model'].some((key) => fields.has(key))) break;
  }
  return { file, sample: Row.of({ file }, Object.fromEntries(fields.values())), rows };
}

export function rowOf(place: Place, value: unknown): Row | Fault {
  return isObject(value) ? Row.of(place, value) : { ...place, fault: 'This is not a whole, valid JSON object.' };
}

export async function readDocument(text: TextFile): Promise<unknown> {
  if (text.size > MAX_DOCUMENT_MIB * 2 ** 20) {
    throw new Refusal(
      `${text.file} is one JSON document of over ${MAX_DOCUMENT_MIB} MiB. Export it in parts (Keycloak: --dir), or as ` +
        'JSON Lines (Django: --format jsonl).',
    );
  }
  const json = withoutRemarks(await wholeOf(text));
  try {
    return JSON.parse(json);
  } catch (error) {
    // The parser's own message shows the text, which may be a hash.
    const comma = lastCommaIn(json);
    const position = comma ?? /at position (\d+)/.exec(String(error))?.[1];
    const line = position ? `, line ${json.slice(0, Number(position)).split(LINE_BREAK).length}` : '';
    const cause = comma ? LAST_COMMA : 'This is not valid JSON. Was the file cut short, or edited?';
    throw new Refusal(`${text.file}${line}: ${cause}`);
  }
}
