import { once } from 'node:events';
import type { Command } from 'commander';
import { escapeMatches } from '../platform/text/escape.ts';

/** Controls, line separators and the marks that reverse the direction of text: all can make a terminal lie. */
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Text from elsewhere, with what a terminal would obey spelled out as `\u001b`. */
export function printable(text: string): string {
  return escapeMatches(text, UNSAFE);
}

/** The same for a text whose line breaks are our own. */
export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

export function printLines(...lines: string[]): void {
  for (const line of lines) process.stdout.write(`${printable(line)}\n`);
}

/** To standard error, so that it stays out of what is piped on. */
export function printNotice(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function wantsJson(command: Command): boolean {
  return command.opts<{ json?: boolean }>().json === true;
}

/** Prints `value` with `--json`, and else the lines. */
export function printResult(command: Command, value: unknown, ...lines: string[]): void {
  if (wantsJson(command)) printJson(value);
  else printLines(...lines);
}

export function timestamp(date: Date | null): string {
  return date?.toISOString().replace(/\.\d+/, '') ?? '';
}

export function printJson(value: unknown): void {
  process.stdout.write(`${toJson(value)}\n`);
}

export function printTable(headers: string[], rows: string[][]): void {
  process.stdout.write(layOut([headers, ...rows], []));
}

interface Layout<T> {
  headers: string[];
  row: (item: T) => string[];
  json?: (item: T) => unknown;
}

/** Prints items as a table or as one JSON array, holding no more than a page of them in memory. */
export async function printPages<T>(command: Command, pages: AsyncIterable<T[]>, layout: Layout<T>): Promise<void> {
  if (wantsJson(command)) return printJsonPages(pages, layout.json);
  // A column widens when a later page needs it to.
  const widths: number[] = [];
  let heading = [layout.headers];
  for await (const page of pages) {
    await write(layOut([...heading, ...page.map(layout.row)], widths));
    heading = [];
  }
  await write(layOut(heading, widths));
}

async function printJsonPages<T>(pages: AsyncIterable<T[]>, shape?: (item: T) => unknown): Promise<void> {
  let opened = false;
  for await (const page of pages) {
    if (page.length === 0) continue;
    const items = toJson(shape ? page.map(shape) : page).slice('['.length, -'\n]'.length);
    await write(`${opened ? ',' : '['}${items}`);
    opened = true;
  }
  await write(opened ? '\n]\n' : '[]\n');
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
