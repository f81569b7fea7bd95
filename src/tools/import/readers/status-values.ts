import { DAY_MS, isZeroDate, type Span, timesMeantBy } from './dates.ts';
import { parseFlag } from './flags.ts';
import { keyOf, type Row } from './row.ts';
import { ALLOWED, isBarredWord, type Meaning, wordsOf } from './status-columns.ts';

/** `other` is for a column that turns out to be about something else. A `note` lets the user in. */
export type Verdict = 'in' | 'out' | 'other' | { note: string } | { unclear: string };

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

export const VERDICTS: Record<Meaning, (text: string, row: Row, name: string) => Verdict> = {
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
export const isStatusWord = (text: string): boolean => text.length > 2 && wordVerdict(text) !== undefined;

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
