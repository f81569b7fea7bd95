import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { ImportedUser } from '../record.ts';
import { DAY_MS, isZeroDate, type Span, timesMeantBy } from './dates.ts';
import type { Notes } from './notes.ts';
import { isObject, keyOf, parseFlag, parseJson, Row, type Table } from './row.ts';
import { ALLOWED, isBarredWord, type Meaning, meaningOf, wordsOf } from './status-columns.ts';

/** `other` is for a column that turns out to be about something else. A `note` lets the user in. */
type Verdict = 'in' | 'out' | 'other' | { note: string } | { unclear: string };

/** Wrong passwords lock an ASP.NET user for minutes. A ban is written as a lockout that ends years ahead. */
const LASTING_DAYS = 30;
/** ACCOUNTDISABLE and LOCKOUT. */
const BARRING_BITS = 0x2 | 0x10;

const NOTHING = /^(null|nil|none|nan|nat|n\/a|-|\[\]|\{\})$/i;
const IN_WORD = new RegExp(
  `^(${ALLOWED}|ok|normal|confirmed|verified|live|current|open|good|goodstanding|unlocked|unblocked|employed|` +
    'externalprovider|online|offline|away|busy|idle)$',
  'u',
);
const OUT_WORD = new RegExp(
  `^((not|non|un)(${ALLOWED}|confirmed|verified)|pending.*|awaiting.*|invited|staged|provisioned|cancell?ed|` +
    'left|former|resigned|deceased|dormant|paused|onhold|compromised)$',
  'u',
);
/** Okta's and Cognito's words for a user in good standing who is to choose a new password. */
const PASSWORD_DUE = /^(passwordexpired|recovery|resetrequired|forcechangepassword)$/;
const ADDRESS_COLUMNS = ['city', 'zip', 'zipcode', 'postcode', 'postalcode', 'street', 'streetaddress'];

const NO_FLAG = { unclear: 'Write true or false' };
const NO_STATUS = { unclear: 'Write active or disabled, or remove the column if it does not say who may sign in' };

const VERDICTS: Record<Meaning, (text: string, row: Row, name: string) => Verdict> = {
  barred(text) {
    const flag = parseFlag(text);
    if (flag !== undefined) return flag ? 'out' : 'in';
    if (NOTHING.test(text) || isZeroDate(text) || /^(never|unlocked|unblocked)$/i.test(text)) return 'in';
    // Whichever time it is, it was set.
    return /^\d[\d\s:.,/Z]*$/.test(text) || timesMeantBy(text).length > 0 || wordVerdict(text) === 'out'
      ? 'out'
      : NO_FLAG;
  },

  allowed(text) {
    if (isZeroDate(text)) return 'out';
    const past = () => timesMeantBy(text).some(({ from }) => from <= Date.now());
    return flagVerdict(text) ?? wordVerdict(text) ?? (past() ? 'in' : NO_FLAG);
  },

  barredUntil(text) {
    if (NOTHING.test(text) || isZeroDate(text) || text === 'false') return 'in';
    return byDate(text, ({ to }) => (to > Date.now() ? 'out' : 'in'));
  },

  allowedUntil(text, _, name) {
    if (NOTHING.test(text) || /^(never|false|0)$/i.test(text)) return 'in';
    // shadowExpire counts days, and 1 is the usual way to close an account.
    const inDays = keyOf(name) === 'shadowexpire' && /^\d{1,6}$/.test(text);
    if (!inDays && isZeroDate(text)) return 'in';
    const due = {
      note: `The dates in ${JSON.stringify(name)} are not carried over. Disable those users when they come.`,
    };
    return byDate(inDays ? new Date(Number(text) * DAY_MS).toISOString() : text, ({ to }) => {
      if (to <= Date.now()) return 'out';
      return to > Date.UTC(9000, 0) ? 'in' : due;
    });
  },

  lockout(text, row) {
    // Identity ignores the date of a user who cannot be locked.
    if (row.flag('lockoutenabled') === false || isZeroDate(text)) return 'in';
    return byDate(text, ({ from, to }) => {
      if (from > Date.now() + LASTING_DAYS * DAY_MS) return 'out';
      return to > Date.now() ? { note: `Lockouts that end within ${LASTING_DAYS} days are not carried over.` } : 'in';
    });
  },

  control(text) {
    if (/^(\d{1,10}|0x[\da-f]{1,8})$/i.test(text)) return Number(text) & BARRING_BITS ? 'out' : 'in';
    if (/disable|lockout/i.test(text)) return 'out';
    return /normal_?account/i.test(text) ? 'in' : { unclear: 'Write its number, such as 512' };
  },

  letters: (text) => (/[DL]/.test(text) ? 'out' : 'in'),

  status(text, row, name) {
    // WordPress counts the other way round from the rest.
    if (keyOf(name) === 'userstatus' && row.has('userlogin', 'userpass', 'usernicename', 'userregistered')) {
      const number = Number(text.normalize('NFKC'));
      if (!Number.isInteger(number) || text === '') return { unclear: 'Write 0 for a user who may sign in' };
      return number === 0 ? 'in' : 'out';
    }
    if (PASSWORD_DUE.test(keyOf(text))) {
      return { note: `${JSON.stringify(name)} asks some users for a new password, which is not carried over.` };
    }
    // -1 is true in Access alone. As a status it mostly means deleted.
    return (text === '-1' ? undefined : flagVerdict(text)) ?? wordVerdict(text) ?? NO_STATUS;
  },

  state(text, row, name) {
    // Before the words, since OK is Oklahoma and ON is Ontario.
    if (/^[a-z]{2}$/i.test(text) && text !== 'no') return 'other';
    const verdict = VERDICTS.status(text, row, name);
    const isPlace = row.has(...ADDRESS_COLUMNS) || /^(\p{Lu}\p{Ll}[^_]*|[A-Z]{3}|[A-Z]{2}-\w+|\p{Lo}+)$/u.test(text);
    return verdict === NO_STATUS && isPlace ? 'other' : verdict;
  },
};

/** But for OK, which is also a place. */
const isStatusWord = (text: string): boolean => text.length > 2 && wordVerdict(text) !== undefined;

function flagVerdict(text: string): Verdict | undefined {
  const flag = parseFlag(text);
  if (flag === undefined) return undefined;
  return flag ? 'in' : 'out';
}

/** One barring word among others is enough, as in `ldap_blocked`. To let someone in, the whole text has to be known. */
function wordVerdict(text: string): Verdict | undefined {
  const words = wordsOf(text);
  const whole = words.join('');
  if (IN_WORD.test(whole)) return 'in';
  if (OUT_WORD.test(whole)) return 'out';
  // Del is part of many a place's name.
  const bars = [whole, ...words].some((word) => word !== 'del' && isBarredWord(word));
  return bars && !words.some((word) => /^(not?|non|never)$/.test(word)) ? 'out' : undefined;
}

function byDate(text: string, judge: (span: Span) => Verdict): Verdict {
  const verdicts = timesMeantBy(text).map(judge);
  const [verdict] = verdicts;
  if (!verdict) return { unclear: 'Write a date with its full year, as 2031-12-31. A spreadsheet may have cut it' };
  if (verdicts.every((other) => (other === 'out') === (verdict === 'out'))) return verdict;
  return { unclear: 'Day and month can be read either way round. Write it as 2031-12-31' };
}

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
