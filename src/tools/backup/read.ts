import { createHash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { StringDecoder } from 'node:string_decoder';
import type { z } from 'zod';
import { Refusal } from '../../platform/refusal.ts';
import { type Entry, entryShape, FIRST_LINE, FORMAT_NAME, type Header, headerShape, lastLine } from './format.ts';

const LAST_LINE_BYTES = lastLine('0'.repeat(64)).length;
const CHUNK_BYTES = 256 * 1024;

/** `work` runs only on a file whose checksum is right. The entries check it again, in case the file changes meanwhile. */
export async function readBackupFile<T>(
  file: string,
  work: (header: Header, entries: AsyncIterable<Entry>) => Promise<T>,
): Promise<T> {
  const handle = await open(file, 'r').catch((error: Error) => {
    throw new Refusal(`Cannot read ${file}: ${error.message}`);
  });
  try {
    await requireFormat(handle, file);
    for await (const _chunk of checkedChunks(handle, file));
    const lines = linesOf(checkedChunks(handle, file));
    await lines.next();
    const header = parse(headerShape, (await lines.next()).value ?? '', file);
    return await work(header, entriesOf(lines, file));
  } finally {
    await handle.close();
  }
}

async function requireFormat(handle: FileHandle, file: string): Promise<void> {
  if (!(await handle.stat()).isFile()) throw new Refusal(`${file} is not a regular file.`);
  const start = (await readAt(handle, 0, FIRST_LINE.length)).toString();
  if (!start.startsWith(FORMAT_NAME)) throw new Refusal(`${file} is not a file that \`grantor backup\` wrote.`);
  if (start !== FIRST_LINE) throw new Refusal(`${file} is damaged, or in the format of a newer Grantor.`);
}

async function* checkedChunks(handle: FileHandle, file: string): AsyncGenerator<Buffer> {
  const end = Math.max(0, (await handle.stat()).size - LAST_LINE_BYTES);
  const hash = createHash('sha256');
  for (let position = 0; position < end; ) {
    const chunk = await readAt(handle, position, Math.min(CHUNK_BYTES, end - position));
    if (chunk.length === 0) throw damaged(file);
    hash.update(chunk);
    position += chunk.length;
    yield chunk;
  }
  if ((await readAt(handle, end, LAST_LINE_BYTES)).toString() !== lastLine(hash.digest('hex'))) throw damaged(file);
}

async function readAt(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

// Node's readline also breaks at U+2028, which JSON leaves as it is inside a string.
async function* linesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<string, undefined> {
  const decoder = new StringDecoder('utf8');
  let rest = '';
  for await (const chunk of chunks) {
    const lines = (rest + decoder.write(chunk)).split('\n');
    rest = lines.pop() ?? '';
    yield* lines;
  }
  if (rest) yield rest;
}

async function* entriesOf(lines: AsyncIterable<string>, file: string): AsyncGenerator<Entry> {
  for await (const line of lines) yield parse(entryShape, line, file);
}

function parse<T>(shape: z.ZodType<T>, line: string, file: string): T {
  try {
    return shape.parse(JSON.parse(line));
  } catch {
    // Their errors would quote the line.
    throw damaged(file);
  }
}

function damaged(file: string): Refusal {
  return new Refusal(`${file} is damaged or cut short, so nothing was restored. Use another copy.`);
}
