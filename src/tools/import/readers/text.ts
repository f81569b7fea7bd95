import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { Refusal } from '../../../platform/refusal.ts';
import { detectEncoding, type Encoding } from './encoding.ts';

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
