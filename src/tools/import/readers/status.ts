import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { ImportedUser } from '../record.ts';
import type { Notes } from './notes.ts';
import { isObject, parseJson, Row, type Table } from './row.ts';
import { type Meaning, meaningOf } from './status-columns.ts';
import { isStatusWord, VERDICTS } from './status-values.ts';

/** Where Auth0, Supabase and Firebase keep what an app says of a user, and the user cannot change. */
const APP_METADATA = /^(raw_?)?app_?meta_?data$|^custom(attributes|claims)$/i;
/** Longer than any flag, status or date. */
const MAX_VALUE_LENGTH = 100;

/**
 * Whether the old system kept this user out, for every reader. One column that says so is enough. Failing that, a value
 * that is not understood is the row's fault, since a guess could let a banned user in.
 */
export function statusOf(row: Row, notes: Notes): Pick<ImportedUser, 'disabled' | 'disabledBy'> {
  const { causes, faults } = judge(row, notes);
  if (causes.length > 0) return { disabled: true, disabledBy: causes.join(' and ') };
  if (faults[0]) throw new Refusal(faults[0]);
  return { disabled: false };
}

/** Alone, an unknown `state` such as Limbo passes for a place. In a column that also has Active, it must not. */
export async function withStateAsStatus(table: Table): Promise<Table> {
  if (!table.sample.has('state')) return table;
  async function* rows() {
    for await (const row of table.rows()) {
      const column = row instanceof Row && row.columns.get('state');
      if (column) column.isStatus = true;
      yield row;
    }
  }
  for await (const row of table.rows()) {
    if (row instanceof Row && isStatusWord(textOf(row.peek('state')) ?? '')) return { ...table, rows };
  }
  return table;
}

function judge(row: Row, notes: Notes): { causes: string[]; faults: string[] } {
  const causes: string[] = [];
  const faults: string[] = [];
  // It says that a user can be locked, and not that they are.
  row.value('lockoutenabled');
  for (const [key, { name, isStatus }] of row.columns) {
    if (APP_METADATA.test(name)) causes.push(...barredInside(row, key, name, notes));
    const meaning = isStatus ? 'status' : meaningOf(name);
    if (!meaning) continue;
    const text = textOf(row.peek(key));
    if (text === undefined) {
      if (meaning === 'allowed' || meaning === 'status') {
        notes.add(row.place.file, `${quoted(name)} is empty for some users. That does not disable them.`);
      }
      continue;
    }
    const verdict = VERDICTS[meaning](text.slice(0, MAX_VALUE_LENGTH), row, name);
    if (verdict === 'other') continue;
    row.value(key);
    if (verdict === 'in') continue;
    if (verdict === 'out') causes.push(`${name} is ${shown(text, 'set')}`);
    else if ('note' in verdict) notes.add(row.place.file, verdict.note);
    else faults.push(`${name} is ${unclear(text, meaning)}. ${verdict.unclear}.`);
  }
  return { causes, faults };
}

/** An app can mean anything by its own fields, so one that is not understood is only noted, with the rest of them. */
function barredInside(row: Row, key: string, name: string, notes: Notes): string[] {
  const value = row.peek(key);
  const fields = typeof value === 'string' ? parseJson(value) : value;
  if (!isObject(fields)) return [];
  const flat = Object.entries(fields).filter(([field]) => !APP_METADATA.test(field));
  return judge(Row.of(row.place, Object.fromEntries(flat)), notes).causes.map((cause) => `${name}.${cause}`);
}

/** A directory's export has each value in a list, and MongoDB's and Firestore's wrap a date. */
function textOf(value: unknown): string | undefined {
  let inner = Array.isArray(value) && value.length <= 1 ? value[0] : value;
  if (isObject(inner)) inner = inner.$date ?? inner._seconds ?? inner;
  if (isObject(inner)) inner = inner.$numberLong ?? inner;
  if (inner === undefined || inner === null || inner === '') return undefined;
  return typeof inner === 'string' ? inner.trim() : JSON.stringify(inner);
}

/** A long value that is neither words nor a date may be a hash that has slipped into this column. */
function shown(text: string, instead: string): string {
  return text.length <= 16 || /^([\p{L} _-]{1,30}|[\d :.,/+TZ-]{1,40})$/u.test(text) ? quoted(text) : instead;
}

function unclear(text: string, meaning: Meaning): string {
  if (meaning === 'barred' || meaning === 'allowed') return shown(text, 'neither true nor false');
  if (meaning === 'status' || meaning === 'state' || meaning === 'control') {
    return `${shown(text, 'a long text')}, which is no status that Grantor knows`;
  }
  return `not a date that can be read safely: ${shown(text, 'a long text')}`;
}
