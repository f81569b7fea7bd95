import { isUtf8 } from 'node:buffer';
import { fromBase64 } from '../../../core/users/hashes/recipe.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Place } from '../record.ts';
import type { Fault } from './row.ts';
import { linesOf, type TextFile } from './text.ts';

/** Each attribute by its name in lower case, with the name as it was written. */
export type Attributes = Map<string, { name: string; values: string[] }>;

export interface Entry {
  place: Place;
  attributes: Attributes;
}

/** RFC 2849: a name with its options, and then text, `:` and base64, or `<` and a URL. */
const ATTRIBUTE = /^([a-z\d][\w.-]*)((?:;[^:;\s]+)*):([:<]?) *(.*)$/is;

export function isLdif(lines: string[]): boolean {
  // A comment can be folded too.
  const [first = '', second = ''] = lines.filter((line) => !line.startsWith(' '));
  return /^dn:/i.test(/^version: *1\s*$/i.test(first) ? second : first);
}

export const valuesOf = ({ attributes }: Entry, key: string): string[] => attributes.get(key)?.values ?? [];

export async function* entriesOf(text: TextFile): AsyncGenerator<Entry | Fault> {
  const lines: { line: number; content: string }[] = [];
  let afterSpaces = false;
  for await (const { line, content } of linesOf(text)) {
    // A line of spaces may be the end of a folded value, so it ends an entry only if another starts.
    if (content === '' || (afterSpaces && /^(dn|search|ref):/i.test(content)))
      yield* parseEntry(text.file, lines.splice(0));
    if (!content.startsWith('#')) afterSpaces = content.trim() === '';
    const last = lines.at(-1);
    if (content.startsWith(' ') && last) last.content += content.slice(1);
    else if (content.trim() !== '') lines.push({ line, content: content.replace(/^\uFEFF/, '') });
  }
  yield* parseEntry(text.file, lines);
}

function parseEntry(file: string, all: { line: number; content: string }[]): (Entry | Fault)[] {
  const lines = all.filter(({ content }) => !/^(#|```|version: *1\s*$)/i.test(content));
  if (!lines[0]) return [];
  const entry: Entry = { place: { file, line: lines[0].line }, attributes: new Map() };
  for (const { line, content } of lines) {
    const fault = (cause: string) => [{ file, line, fault: cause }];
    const [, bare, options = '', kind, text = ''] = ATTRIBUTE.exec(content) ?? [];
    if (!bare) return fault('A line of LDIF has to be name: value, or start with a space to continue the one above.');
    if (kind === '<') return fault(`${bare} points to a URL, which is not opened. Export the value itself.`);
    if (/;range=\d+-\d/i.test(options))
      return fault(`${bare} holds only a range of its values. Export memberOf instead.`);
    const name = /;lang-/i.test(options) ? bare + options : bare;
    const key = name.toLowerCase();
    const value = kind ? decode(key, text.replace(/\s/g, '')) : text.trimEnd();
    if (value === undefined) return fault(`${bare} is not valid base64.`);
    if (key === 'changetype' && !/^(ntdsSchema)?add$/i.test(value)) {
      return fault('This is a change to an entry. Export the entries themselves.');
    }
    if (key === 'dn' && entry.attributes.has(key)) return fault('A blank line has to stand before each dn.');
    const attribute = entry.attributes.get(key) ?? { name, values: [] };
    attribute.values.push(value);
    entry.attributes.set(key, attribute);
  }
  if (entry.attributes.has('dn')) return [entry];

  // ldapsearch adds referrals and its result.
  const [result] = valuesOf(entry, 'result');
  if (result && !result.startsWith('0')) {
    throw new Refusal(
      `${file} is from a search that failed or met a size limit, so entries are missing. Search in pages.`,
    );
  }
  return result || entry.attributes.has('ref') ? [] : [{ ...entry.place, fault: 'The entry has no dn.' }];
}

/** Binary values other than Active Directory's ids, such as photos, stay in base64. */
function decode(key: string, text: string): string | undefined {
  const bytes = fromBase64(text);
  if (!bytes) return undefined;
  if (key === 'objectguid' && bytes.length === 16) {
    // The first three fields are little-endian.
    const fields = [0, 4, 6, 8, 10].map((start, at, starts) => bytes.subarray(start, starts[at + 1]));
    return fields.map((field, at) => (at < 3 ? field.reverse() : field).toString('hex')).join('-');
  }
  if (key === 'objectsid' && bytes.length >= 12 && bytes.length % 4 === 0) {
    const parts = Array.from({ length: bytes.length / 4 - 2 }, (_, at) => bytes.readUInt32LE(8 + 4 * at));
    return ['S', bytes[0], bytes[7], ...parts].join('-');
  }
  return isUtf8(bytes) ? bytes.toString() : text;
}
