import { randomUUID } from 'node:crypto';
import { isMapping } from './cursor.ts';
import { Document, MAX_EXPANDED_SIZE } from './document.ts';
import { UnreadableFile } from './files.ts';
import { PlainReader } from './plain.ts';
import { MAX_CLIENTS } from './rules/clients.ts';
import { MAX_TOKENS, parseSyntax } from './syntax.ts';

const LIST_START = /(?<=^|\n)clients: *(?: #[^\n]*)?\n(?: *(?:#[^\n]*)?\n){0,100}(?=( *)- )/;

/** What the parser would give for a file with many clients. Undefined if it could find fault, or has to be asked. */
export async function readLarge(source: string): Promise<unknown> {
  const text = source.replaceAll(/\r\n?/g, '\n');
  const reader = new PlainReader(MAX_TOKENS);
  const value = /^\s*\{/.test(text) ? reader.json(text) : await withPlainClients(text, reader);
  return isMapping(value) && Array.isArray(value.clients) && value.clients.length <= MAX_CLIENTS ? value : undefined;
}

/** The parser reads the file with a mark in place of each run of plain clients, and so confirms where they stand. */
async function withPlainClients(text: string, reader: PlainReader): Promise<unknown> {
  const list = LIST_START.exec(text);
  if (!list) return undefined;
  const dash = `${list[1]}- `;
  const itemEnd = new RegExp(`\\n(?= {0,${dash.length - 2}}[^ \\n#])|$`, 'g');
  const runs = new Map<unknown, unknown[]>();
  let run: unknown[] | undefined;
  let at = list.index + list[0].length;
  let rest = text.slice(0, at);
  for (let count = 1; text.startsWith(dash, at); count++) {
    if (count > MAX_CLIENTS) return undefined;
    itemEnd.lastIndex = at;
    const item = text.slice(at, (itemEnd.exec(text)?.index ?? text.length) + 1);
    at += item.length;
    const read = reader.block(item);
    if (!Array.isArray(read)) {
      rest += item;
      run = undefined;
    } else if (run) {
      run.push(...read);
    } else {
      const mark = randomUUID();
      run = read;
      runs.set(mark, run);
      rest += `${dash}${mark}\n`;
    }
  }
  rest += text.slice(at);
  // A character is at most two tokens.
  if (runs.size === 0 || reader.tokens + 2 * rest.length > MAX_TOKENS) return undefined;
  const value = await faultless(rest);
  if (!isMapping(value) || !Array.isArray(value.clients)) return undefined;
  const clients = value.clients.flatMap((client) => {
    const plain = runs.get(client);
    runs.delete(client);
    return plain ?? [client];
  });
  return runs.size === 0 ? { ...value, clients } : undefined;
}

async function faultless(text: string): Promise<unknown> {
  try {
    const syntax = await parseSyntax(text);
    if (syntax.mistakes.length > 0) return undefined;
    const { value, mistakes, size } = new Document(syntax);
    // The plain clients have no aliases, so the limits on bytes and tokens keep them within the other half.
    return mistakes.length === 0 && size <= MAX_EXPANDED_SIZE / 2 ? value : undefined;
  } catch (error) {
    if (error instanceof UnreadableFile) return undefined;
    throw error;
  }
}
