import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { Refusal } from '../../../platform/refusal.ts';

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

/** First bytes, in hex, of files that get picked by mistake. */
const NOT_TEXT: [RegExp, string][] = [
  [/^(504b0304|d0cf11e0)/, 'is a spreadsheet or a ZIP archive. Save it as "CSV UTF-8", or unpack it'],
  [/^1f8b/, 'is compressed. Unpack it with gunzip'],
  [/^(fffe0000|0000feff)/, 'is in UTF-32. Save it as UTF-8'],
];

/** Two accented letters in UTF-8, as Latin-1 shows them. */
const UTF8_ACCENTS = /\xc3[\x80-\xbf].*\xc3[\x80-\xbf]/;

/** The whole file decides, as the first accent may be in its last row. */
export async function detectEncoding(file: string): Promise<Encoding> {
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
