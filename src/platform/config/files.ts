import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { Refusal } from '../refusal.ts';

export const MIB = 1024 * 1024;
const MISSING = 'does not exist';

/** The message continues a sentence that starts with the file's name. */
export class UnreadableFile extends Refusal {
  override name = 'UnreadableFile';
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }

  get missing(): boolean {
    return this.message === MISSING;
  }
}

const REASONS = new Map([
  ['ENOENT', MISSING],
  ['ENOTDIR', MISSING],
  ['EISDIR', 'is a folder, not a file'],
  ['EACCES', 'cannot be read by this user'],
]);

export async function readBytes(file: string, limit: number): Promise<Buffer> {
  // A pipe has no size to ask for, so the read itself stops one byte past the limit.
  let bytes: Buffer;
  try {
    bytes = await buffer(createReadStream(file, { end: limit }));
  } catch (error) {
    if (!(error instanceof Error && 'code' in error)) throw error;
    throw new UnreadableFile(REASONS.get(String(error.code)) ?? `cannot be read (${error.code})`);
  }
  if (bytes.length > limit) throw new UnreadableFile(`is larger than the limit of ${limit / MIB} MiB`);
  return bytes;
}

/** Reads UTF-8 or UTF-16, and drops a byte-order mark. Any other encoding would be a guess, and is refused. */
export async function readText(file: string, limit: number): Promise<string> {
  const bytes = await readBytes(file, limit);
  const encoding = encodingOf(bytes);
  const advice = 'is not UTF-8 or UTF-16 text; save it as UTF-8';
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new UnreadableFile(advice, encoding === 'utf-8' ? firstForeignLine(bytes) : undefined);
  }
  if (text.includes('\0')) throw new UnreadableFile(advice);
  return text;
}

// YAML 1.2, section 5.2: a byte-order mark, or else the zero byte of a first character that is ASCII.
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return 'utf-8';
}

function firstForeignLine(bytes: Buffer): number {
  const lines = bytes.toString('latin1').split('\n');
  return lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1'))) + 1;
}
