// Adds an entry to the text of a config file. Writing the parsed file out again would lose how its owner laid it out.
import { isDeepStrictEqual } from 'node:util';
import { isMap, isScalar, isSeq, type ParsedNode, type YAMLMap, type YAMLSeq } from 'yaml';
import { isMapping } from '../../platform/config/cursor.ts';
import { Document } from '../../platform/config/document.ts';
import { parseSyntax } from '../../platform/config/syntax.ts';
import { Refusal } from '../../platform/refusal.ts';
import { asBlock, asFlow, asRead, type Entry, holdsReference } from './spelling.ts';

/** Its offsets are those of the text with each line ending as `\n`, which is what the parser sees. */
interface Edit {
  at: number;
  remove?: number;
  insert: string;
}

export interface Inserted {
  text: string;
  /** The whole list as the loader reads it from `text`, before references are replaced. */
  clients: unknown[];
}

const BY_HAND = 'Add the client by hand, with a secret from `grantor clients new-secret`.';

/** The result is read again, and must differ from `source` by this entry alone. */
export async function insertClient(source: string, entry: Entry): Promise<Inserted> {
  if (Object.values(entry).flat().some(holdsReference) && isJson(source)) {
    throw new Refusal('A JSON config cannot hold "${" as plain text, since that starts a reference. Leave it out.');
  }
  const before = await read(source);
  if (!before) throw new Refusal('The config file has a mistake, which `grantor check` shows.');
  const { clients: listed } = before.value;
  const clients = [...(Array.isArray(listed) ? listed : []), asRead(entry)];
  for (const edits of waysToAdd(source.replaceAll(/\r\n?/g, '\n'), before.root, entry)) {
    const text = apply(source, edits);
    if (isDeepStrictEqual((await read(text))?.value, { ...before.value, clients })) return { text, clients };
  }
  throw new Refusal(
    `The way that \`clients\` is written, such as by an alias, leaves no place for an entry. ${BY_HAND}`,
  );
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

async function read(text: string): Promise<{ root: ParsedNode | null; value: Record<string, unknown> } | undefined> {
  const syntax = await parseSyntax(text);
  if (syntax.mistakes.length > 0) return undefined;
  const { value, mistakes } = new Document(syntax);
  const map = value ?? {};
  return mistakes.length === 0 && isMapping(map) ? { root: syntax.root, value: map } : undefined;
}

/** `edits` are in the order of the text. */
function apply(source: string, edits: Edit[]): string {
  const newline = /\r\n?|\n/.exec(source)?.[0] ?? '\n';
  const inSource = (offset: number): number => {
    let moved = offset;
    for (const { index } of source.matchAll(/\r\n/g)) if (index < moved) moved++;
    return moved;
  };
  return edits.reduceRight(
    (text, { at, remove = 0, insert }) =>
      text.slice(0, inSource(at)) + insert.replaceAll('\n', newline) + text.slice(inSource(at + remove)),
    source,
  );
}

const lineStart = (text: string, offset: number): number => text.slice(0, offset).lastIndexOf('\n') + 1;
const indentAt = (text: string, offset: number): string => /^ */.exec(text.slice(lineStart(text, offset)))?.[0] ?? '';
const indented = (lines: string[], indent: string): string => lines.map((line) => indent + line).join('\n');
const textOf = (text: string, { range }: ParsedNode): string => text.slice(range[0], range[1]);

/** The best first. */
function waysToAdd(text: string, root: ParsedNode | null, entry: Entry): Edit[][] {
  if (!isMap(root)) return [[newLines(text, text.length, `clients:\n${indented(asBlock(entry), '  ')}`)]];
  const index = root.items.findIndex(({ key }) => isScalar(key) && key.source === 'clients');
  const list = root.items[index]?.value;
  if (root.flow) return [inFlowFile(text, root, list, entry)];

  const margin = indentAt(text, root.range[0]);
  const next = index < 0 ? undefined : root.items[index + 1];
  const limit = next ? lineStart(text, next.key.range[0]) : documentEnd(text, root);
  const asFirst = indented(asBlock(entry), usualListIndent(text, root) ?? `${margin}  `);
  if (index < 0) return [[newLines(text, limit, `${margin}clients:\n${asFirst}`)]];

  if (isSeq(list) && !list.flow) {
    const lines = likeItsSiblings(text, list, entry);
    // Blank lines at the end may be part of a block scalar.
    const places = [aboveRemarks(text, limit, indentAt(text, list.range[0])), limit];
    return [...places.map((at) => [newLines(text, at, lines)]), [newLines(text, limit, lines.replace(/^\n/, ''))]];
  }
  if (isSeq(list) && !/^\[ *\]$/.test(textOf(text, list))) return [intoFlowList(text, list, entry, '  ')];
  if (!isSeq(list) && !isScalar(list)) return [];
  // What is left is `[]`, `null` or nothing, and gives way to a block list.
  const [start, end] = list.range;
  const at = start === end ? start : text.slice(0, start).replace(/ +$/, '').length;
  return [
    [{ at, remove: end - at, insert: '' }, newLines(text, Math.max(end, aboveRemarks(text, limit, margin)), asFirst)],
  ];
}

function newLines(text: string, at: number, lines: string): Edit {
  return { at, insert: `${at === 0 || text[at - 1] === '\n' ? '' : '\n'}${lines}\n` };
}

function documentEnd(text: string, { range: [start] }: ParsedNode): number {
  const marker = text.slice(start).search(/(?<=\n)(---|\.\.\.)(\s|$)/);
  return marker < 0 ? text.length : start + marker;
}

/** Goes up over blank lines and over the comments that head what follows. One indented deeper is about the last entry. */
function aboveRemarks(text: string, limit: number, indent: string): number {
  const isRemark = new RegExp(`^( {0,${Math.max(0, indent.length - 1)}}#.*|[ \\t]*)\\n?$`, 's');
  let at = limit;
  while (at > 0 && isRemark.test(text.slice(lineStart(text, at - 1), at))) at = lineStart(text, at - 1);
  return at;
}

function usualListIndent(text: string, root: YAMLMap.Parsed): string | undefined {
  const list = root.items.find(({ value }) => isSeq(value) && !value.flow)?.value;
  return list ? indentAt(text, list.range[0]) : undefined;
}

function likeItsSiblings(text: string, list: YAMLSeq.Parsed, entry: Entry): string {
  const written = textOf(text, list);
  const indent = indentAt(text, list.range[0]);
  const dash = /^- +(?=[^\s#])/.exec(written)?.[0];
  const isSpaced = new RegExp(`\\n\\n( *#.*\\n)*${indent}-\\s`).test(written);
  return (isSpaced ? '\n' : '') + indented(asBlock(entry, dash), indent);
}

/** JSON, or YAML in the same brackets. */
function inFlowFile(text: string, root: YAMLMap.Parsed, list: ParsedNode | null | undefined, entry: Entry): Edit[] {
  const step = /\n([ \t]+)\S/.exec(textOf(text, root))?.[1];
  if (isSeq(list) && !/^\[\s*\]$/.test(textOf(text, list))) return intoFlowList(text, list, entry, step ?? '  ');
  const lines = step ? ['[', ...asFlow(entry, step).map((line) => step + line), ']'] : [`[${asFlow(entry)}]`];
  const value = lines.join(`\n${step}`);
  if (list) {
    const [at, end] = list.range;
    return [{ at, remove: end - at, insert: text[at - 1] === ':' && at === end ? ` ${value}` : value }];
  }
  const last = root.items.at(-1);
  return intoFlow(text, root, (last?.value ?? last?.key)?.range[1], `"clients": ${value}`, step ?? '  ');
}

function intoFlowList(text: string, list: YAMLSeq.Parsed, entry: Entry, step: string): Edit[] {
  const last = list.items.at(-1);
  const marginAt = (offset: number): string => /^[ \t]*/.exec(text.slice(lineStart(text, offset)))?.[0] ?? '';
  const isOnOwnLine = last && lineStart(text, last.range[0]) > list.range[0];
  const indent = isOnOwnLine ? marginAt(last.range[0]) : marginAt(list.range[0]) + step;
  const isSpread = isOnOwnLine && textOf(text, last).includes('\n');
  return intoFlow(text, list, last?.range[1], asFlow(entry, isSpread ? step : undefined).join(`\n${indent}`), indent);
}

/** Adds an item before the closing bracket. A comment after the last item stays beside that. */
function intoFlow(
  text: string,
  { range }: ParsedNode,
  lastEnd: number | undefined,
  item: string,
  indent: string,
): Edit[] {
  const at = lastEnd ?? range[0] + 1;
  const comma = lastEnd === undefined ? '' : ',';
  const tail = text.slice(at, range[1] - 1);
  const lastBreak = tail.search(/\n[ \t]*$/);
  if (lastBreak < 0) return [{ at, insert: comma ? `, ${item}` : item }];
  const hasComma = tail.replace(/#.*/g, '').includes(',');
  return [
    { at, insert: hasComma ? '' : comma },
    { at: at + lastBreak, insert: `\n${indent}${item}${hasComma ? ',' : ''}` },
  ];
}
