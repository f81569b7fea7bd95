import { Refusal } from '../../refusal.ts';
import type { Place } from '../record.ts';
import { type Fault, isObject, type JsonObject, parseJson, Row, type Table } from './row.ts';
import { chunksOf, LINE_BREAK, linesOf, type TextFile } from './text.ts';

/** A document is parsed whole, and takes several times its size in memory. */
const MAX_DOCUMENT_MIB = 256;

const LINE_COMMENT = /(?:#|\/\/)[^\r\n]*/;
/** Only one, since a user could stand between two. */
const BLOCK_COMMENT = /\/\*(?![^\r\n]*\*\/[ \t]*[^ \t\r\n])[^\r\n]*\*\//;
/** With no more than a language's name, since a user could follow it. */
const FENCE = /(?:`{3,}|~{3,})(?:[ \t]*[\w+-]+)?/;

/** A comment or a Markdown fence on a line of its own. No line of JSON starts so, as its strings hold no line break. */
const REMARK = new RegExp(
  String.raw`(?<![^\r\n])[ \t]*(?:${LINE_COMMENT.source}|${BLOCK_COMMENT.source}|${FENCE.source})[ \t]*(?![^\r\n])`,
  'g',
);

/** The lines keep their numbers. */
export function withoutRemarks(text: string): string {
  return text.replace(REMARK, ' ');
}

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

export function jsonLinesTable(text: TextFile, first: JsonObject): Table {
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
  return { file, sample: Row.of({ file }, first), rows };
}

export function listTable(file: string, list: unknown[]): Table {
  function* rows() {
    for (const [index, entry] of list.entries()) yield rowOf({ file, where: `[${index}]` }, entry);
  }
  return { file, sample: Row.of({ file }, list.find(isObject) ?? {}), rows };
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
  let json = '';
  for await (const chunk of chunksOf(text)) json += chunk;
  json = withoutRemarks(json);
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
