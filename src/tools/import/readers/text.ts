import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { Refusal } from '../../../platform/refusal.ts';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

/** First bytes, in hex, of files that get picked by mistake. */
const NOT_TEXT: [RegExp, string][] = [
  [/^(504b0304|d0cf11e0)/, 'is a spreadsheet or a ZIP archive. Save it as "CSV UTF-8", or unpack it'],
  [/^1f8b/, 'is compressed. Unpack it with gunzip'],
  [/^(fffe0000|0000feff)/, 'is in UTF-32. Save it as UTF-8'],
];

/** Two accented letters in UTF-8, as Latin-1 shows them. */
const UTF8_ACCENTS = /\xc3[\x80-\xbf].*\xc3[\x80-\xbf]/;

/** The whole file decides, as the first accent may be in its last row. */
async function detectEncoding(file: string): Promise<Encoding> {
  let start: string | undefined;
  let rest = Buffer.alloc(0);
  const seen = { utf8: false, other: false, runs: 0, longRuns: 0 };
  const look = (bytes: Buffer) => {
    if (bytes.includes(0)) throw new Refusal(`${file} holds NUL bytes, so it is not a text file, or it is damaged.`);
    if (isAscii(bytes)) return;
    // Windows-1252 is valid UTF-8 by chance in a pair such as É”, which is why a whole line has to be.
    if (isUtf8(bytes)) {
      seen.utf8 = true;
      return;
    }
    seen.other = true;
    for (const line of bytes.toString('latin1').split(/[\r\n]/)) {
      const runs = line.match(/[\x80-\xff]+/g) ?? [];
      if (runs.length > 0 && (isUtf8(Buffer.from(line, 'latin1')) || UTF8_ACCENTS.test(line))) seen.utf8 = true;
      seen.runs += runs.length;
      seen.longRuns += runs.filter((run) => run.length >= 4).length;
    }
  };

  for await (const chunk of createReadStream(file)) {
    const bytes = Buffer.concat([rest, chunk]);
    if (start === undefined) {
      start = bytes.toString('hex', 0, 4);
      for (const [mark, cause] of NOT_TEXT) if (mark.test(start)) throw new Refusal(`${file} ${cause}.`);
      const wide = utf16Of(bytes);
      if (wide) return wide;
    }
    const end = bytes.lastIndexOf('\n') + 1 || lastCharacterStart(bytes);
    look(bytes.subarray(0, end));
    rest = bytes.subarray(end);
  }
  look(rest);

  if (!seen.other) return 'utf-8';
  // Western words have an accent here and there. Words made of nothing else are in another script.
  if (!seen.utf8 && seen.longRuns > 1 && seen.longRuns > (seen.runs * 2) / 3) {
    throw new Refusal(`${file} seems to be in a code page other than Windows-1252. Save it as UTF-8.`);
  }
  if (!seen.utf8 && !start?.startsWith('efbbbf')) return 'windows-1252';
  throw new Refusal(`${file} mixes UTF-8 with another encoding, so names would be garbled. Export it again as UTF-8.`);
}

/** Without a byte-order mark, UTF-16 shows in the zero that goes with each ASCII character. */
function utf16Of(bytes: Buffer): Encoding | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const head = bytes.subarray(0, 512);
  const zeros = (side: number) => head.filter((byte, at) => byte === 0 && at % 2 === side).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (odd > head.length / 8 && odd > 8 * even) return 'utf-16le';
  if (even > head.length / 8 && even > 8 * odd) return 'utf-16be';
  return undefined;
}

function lastCharacterStart(bytes: Buffer): number {
  let at = bytes.length - 1;
  while (at > 0 && at > bytes.length - 4 && bytes.readUInt8(at) >> 6 === 0b10) at--;
  return at;
}

/** Far above any real user, and low enough that a stray quote cannot pull a whole file into memory. */
export const MAX_RECORD_SIZE = 1024 * 1024;

export interface TextFile {
  file: string;
  size: number;
  encoding: Encoding;
  /** Hears how far into the file a reading has come. */
  onRead?: (position: number) => void;
}

/** A folder stands for the JSON files in it, as Keycloak's directory export is one. */
export async function openTexts(path: string): Promise<TextFile[]> {
  try {
    if (!(await stat(path)).isDirectory()) return [await openText(path)];
    const names = (await readdir(path)).filter((name) => name.endsWith('.json')).sort();
    if (names.length === 0) throw new Refusal(`${path} is a folder with no .json files. Name the files to import.`);
    const texts: TextFile[] = [];
    for (const name of names) texts.push(await openText(join(path, name)));
    return texts;
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error && 'code' in error)) throw error;
    throw new Refusal(error.code === 'ENOENT' ? `There is no file ${path}.` : `Cannot read ${path}: ${error.message}`);
  }
}

async function openText(file: string): Promise<TextFile> {
  const stats = await stat(file);
  if (!stats.isFile()) throw new Refusal(`${file} is not a file that can be read twice. Save the export to one first.`);
  return { file, size: stats.size, encoding: await detectEncoding(file) };
}

/** Decoded, and without a byte-order mark. */
export async function* chunksOf({ file, encoding, onRead }: TextFile): AsyncGenerator<string> {
  // Node's own decoder takes Windows-1252 for Latin-1 in some versions.
  const decoder = iconv.getDecoder(encoding);
  const stream = createReadStream(file);
  for await (const bytes of stream) {
    onRead?.(stream.bytesRead);
    yield decoder.write(bytes);
  }
  yield decoder.end() ?? '';
}

/** The text up to `length` characters, or a little beyond. Looking at it does not count as progress. */
export async function headOf({ file, size, encoding }: TextFile, length: number): Promise<string> {
  let head = '';
  for await (const chunk of chunksOf({ file, size, encoding })) {
    head += chunk;
    if (head.length > length) break;
  }
  return head;
}

export const LINE_BREAK = /\r\n|\n|\r/;

export async function* linesOf(text: TextFile): AsyncGenerator<{ line: number; content: string }> {
  let line = 0;
  let rest = '';
  for await (const chunk of chunksOf(text)) {
    // A last CR may be half of a CRLF.
    const contents = (rest + chunk).split(/\r\n|\n|\r(?!$)/);
    rest = contents.pop() ?? '';
    for (const content of contents) yield { line: ++line, content };
    if (rest.length > MAX_RECORD_SIZE) {
      throw new Refusal(`${text.file}, line ${line + 1}: The line is over 1 MiB long. Write one user a line.`);
    }
  }
  yield { line: line + 1, content: rest };
}

export async function wholeOf(text: TextFile): Promise<string> {
  let whole = '';
  for await (const chunk of chunksOf(text)) whole += chunk;
  return whole;
}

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
