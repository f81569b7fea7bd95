import { once } from 'node:events';

/** Controls, line separators and the marks that reverse the direction of text: all can make a terminal lie. */
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Text from elsewhere, with what a terminal would obey spelled out as `\u001b`. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** The same for a text whose line breaks are our own. */
export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

export function printLine(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${toJson(value)}\n`);
}

export function printTable(headers: string[], rows: string[][]): void {
  process.stdout.write(layOut([headers, ...rows], []));
}

/** Prints one JSON array, holding no more than a page of it in memory. */
export async function printJsonPages(pages: AsyncIterable<unknown[]>): Promise<void> {
  let opened = false;
  for await (const page of pages) {
    if (page.length === 0) continue;
    const items = toJson(page).slice('['.length, -'\n]'.length);
    await write(`${opened ? ',' : '['}${items}`);
    opened = true;
  }
  await write(opened ? '\n]\n' : '[]\n');
}

/** Prints one table page by page. A column widens when a later page needs it to. */
export async function printTablePages(headers: string[], pages: AsyncIterable<string[][]>): Promise<void> {
  const widths: number[] = [];
  let heading = [headers];
  for await (const rows of pages) {
    await write(layOut([...heading, ...rows], widths));
    heading = [];
  }
  await write(layOut(heading, widths));
}

// JSON.stringify leaves DEL, the C1 controls and direction marks as they are. Escaped, they parse to the same value.
function toJson(value: unknown): string {
  return printableLines(JSON.stringify(value, null, 2));
}

/** Widens `widths` to fit these rows. */
function layOut(rows: string[][], widths: number[]): string {
  const table = rows.map((row) => row.map(printable));
  for (const row of table) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  const lines = table.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  '));
  return lines.map((line) => `${line.trimEnd()}\n`).join('');
}

export async function write(text: string): Promise<void> {
  if (process.stdout.errored) throw process.stdout.errored;
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}
