// How an entry is written, so that each value is read back as the text that it is.
import { parseDocument } from 'yaml';
import { Literal } from '../../platform/config/document.ts';
import { LITERAL_TAG } from '../../platform/config/syntax.ts';

export type Entry = Record<string, string | string[]>;

export function holdsReference(text: string): boolean {
  return text.includes('${');
}

function quoted(text: string): string {
  return (holdsReference(text) ? `${LITERAL_TAG} ` : '') + JSON.stringify(text);
}

/** Grantor reads `no` and `007` as text, but an editor or a deployment tool would not. */
function scalar(text: string): string {
  const isPlain = /^[a-z]([\w.:/@-]*[\w/])?$/i.test(text) && parseDocument(text, { version: '1.1' }).toJS() === text;
  return isPlain ? text : quoted(text);
}

function spelled(value: Entry[string], spell: (text: string) => string): string {
  return Array.isArray(value) ? `[${value.map(spell).join(', ')}]` : spell(value);
}

/** The lines of an item of a block list. */
export function asBlock(entry: Entry, dash = '- '): string[] {
  return Object.entries(entry).map(
    ([key, value], index) => `${index === 0 ? dash : ' '.repeat(dash.length)}${key}: ${spelled(value, scalar)}`,
  );
}

/** The lines of a JSON object: one in all, or with `step` one for each key. */
export function asFlow(entry: Entry, step?: string): string[] {
  const members = Object.entries(entry).map(([key, value]) => `"${key}": ${spelled(value, quoted)}`);
  if (step === undefined) return [`{ ${members.join(', ')} }`];
  return ['{', ...members.map((member, index) => step + member + (index < members.length - 1 ? ',' : '')), '}'];
}

/** What a `Document` makes of either form. */
export function asRead(entry: Entry): Record<string, unknown> {
  const read = (text: string) => (holdsReference(text) ? new Literal(text) : text);
  return Object.fromEntries(
    Object.entries(entry).map(([key, value]) => [key, Array.isArray(value) ? value.map(read) : read(value)]),
  );
}
