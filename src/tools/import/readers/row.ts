import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Item, Place } from '../record.ts';

/** As people type them, as databases print them (Access has -1), and as spreadsheets translate them. */
const TRUE = `true t yes y on 1 -1 1.0 1,0 wahr vrai verdadero verdadeiro vero waar sant sann sand tosi prawda pravda igaz
  doğru истина ja oui si sí sì sim`;
const FALSE = `false f no n off 0 0.0 0,0 falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda hamis
  yanlış yanliş ложь nein non nee nej nei não`;

const FLAGS = new Map([
  ...TRUE.split(/\s+/).map((word): [string, boolean] => [word, true]),
  ...FALSE.split(/\s+/).map((word): [string, boolean] => [word, false]),
]);

/** Undefined for any other text: a guess could let a disabled user in. */
export function parseFlag(text: string): boolean | undefined {
  return FLAGS.get(text.trim().normalize('NFC').toLowerCase());
}

export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** What column names are compared by, so that `E-Mail Verified`, `email_verified` and `[EmailVerified]` are one. */
export function keyOf(name: string): string {
  return (name.includes(' [') ? withoutRemark(name) : name).toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Google Workspace writes `Status [READ ONLY]`, and Entra ID's templates `User name [userPrincipalName] Required`. */
function withoutRemark(name: string): string {
  const [, label = name, remark = ''] = /^([^[]+) \[([^\]]+)\](?: Required)?\s*$/i.exec(name) ?? [];
  if (/^(required|(read|upload)[ _]only|must be .*)$/i.test(remark)) return label;
  // It is marked [accountEnabled], and means the opposite.
  if (/^block sign.in/i.test(label)) return 'block sign in';
  return /^(userPrincipalName|displayName|givenName|surname|mail)$/i.test(remark) ? remark : name;
}

/** Column names by their keys, with the place of each. `isStatus` marks one that its values have shown to be that. */
export type Columns = Map<string, { name: string; index: number; isStatus?: boolean }>;

/** A CSV row or a JSON object. It knows which of its values were asked for, so that the others can be reported. */
export class Row {
  readonly place: Place;
  readonly columns: Columns;
  readonly #values: unknown[];
  readonly #taken: boolean[] = [];

  constructor(place: Place, columns: Columns, values: unknown[]) {
    this.place = place;
    this.columns = columns;
    this.#values = values;
  }

  static of(place: Place, object: JsonObject): Row {
    const columns: Columns = new Map();
    Object.keys(object).forEach((name, index) => {
      // `_id` marks Auth0's hash export.
      const key = name.toLowerCase() === '_id' ? '_id' : keyOf(name);
      columns.set(columns.has(key) ? `${key} ${index}` : key, { name, index });
    });
    return new Row(place, columns, Object.values(object));
  }

  has(...keys: string[]): boolean {
    return keys.some((key) => this.columns.has(key));
  }

  value(key: string): unknown {
    const column = this.columns.get(key);
    if (column) this.#taken[column.index] = true;
    return this.peek(key);
  }

  /** A value that still counts as not asked for. */
  peek(key: string): unknown {
    const column = this.columns.get(key);
    const value = column && this.#values[column.index];
    return value === null || value === '' ? undefined : value;
  }

  /** The first of these columns that has a value. */
  text(...keys: string[]): string | undefined {
    for (const key of keys) {
      const value = this.value(key);
      if (value === undefined) continue;
      if (typeof value === 'string') return value;
      if (Number.isSafeInteger(value)) return String(value);
      throw this.refuse(key, typeof value === 'number' ? 'cannot be read exactly. Put it in quotes' : 'has to be text');
    }
    return undefined;
  }

  /** Text that is made of digits at times, which a spreadsheet then rounds. */
  exact(...keys: string[]): string | undefined {
    const text = this.text(...keys);
    if (text === undefined || !/^\d([.,]\d+)?E\+\d+$/i.test(text)) return text;
    throw new Refusal(
      `A spreadsheet has rounded ${quoted(text)}, and its digits are lost. Export again, and keep the column as text.`,
    );
  }

  flag(key: string): boolean | undefined {
    const value = this.value(key);
    if (value === undefined || typeof value === 'boolean') return value;
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    const flag = parseFlag(text);
    if (flag !== undefined) return flag;
    // A longer value may be a hash that has slipped into this column.
    throw this.refuse(key, `is ${text.length > 16 ? 'neither true nor false' : quoted(text)}. Write true or false`);
  }

  /** A JSON list, or names separated by `|`, `;` or `,`. */
  names(key: string): string[] {
    const value = this.value(key) ?? [];
    const names = typeof value === 'string' ? splitNames(value) : value;
    if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return [...new Set(names)];
    throw this.refuse(key, 'has to be a list of names');
  }

  list(key: string): unknown[] {
    const value = this.value(key) ?? [];
    if (Array.isArray(value)) return value;
    throw this.refuse(key, 'has to be a list');
  }

  object(key: string): JsonObject {
    const value = this.value(key) ?? {};
    const object = typeof value === 'string' ? parseJson(value) : value;
    if (isObject(object)) return object;
    throw this.refuse(key, 'has to be a JSON object');
  }

  /** The columns that hold something and were not asked for. */
  untaken(): string[] {
    const names: string[] = [];
    for (const { name, index } of this.columns.values()) {
      if (!this.#taken[index] && !isEmpty(this.#values[index])) names.push(name);
    }
    return names;
  }

  refuse(key: string, cause: string): Refusal {
    return new Refusal(`${this.columns.get(key)?.name ?? key} ${cause}.`);
  }
}

export type Fault = Place & { fault: string };

/** A file of rows, which can be gone through more than once. */
export interface Table {
  file: string;
  /** The header, or the fields of its objects: enough to tell what kind of export it is. */
  sample: Row;
  rows(): AsyncIterable<Row | Fault> | Iterable<Row | Fault>;
}

/** What `read` makes of a row. A refusal is that row's fault, and does not end the file. */
export function itemsOf(row: Row | Fault, read: (row: Row) => Item[]): Item[] {
  if (!(row instanceof Row)) return [row];
  try {
    return read(row);
  } catch (error) {
    if (error instanceof Refusal) return [{ ...row.place, fault: error.message }];
    throw error;
  }
}

export async function* readRows(tables: Table[], read: (row: Row) => Item[]): AsyncGenerator<Item> {
  for (const table of tables) for await (const row of table.rows()) for (const item of itemsOf(row, read)) yield item;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function isEmpty(value: unknown): boolean {
  if (typeof value === 'object' && value !== null) return Object.keys(value).length === 0;
  return value === undefined || value === null || value === '';
}

function splitNames(text: string): unknown {
  const list = text.startsWith('[') ? parseJson(text) : undefined;
  return list ?? text.split(/[|;,]/).flatMap((name) => name.trim() || []);
}
