export const DAY_MS = 86_400_000;

/** What systems store for "no date": the zero of MySQL, .NET, Windows, SQL Server, spreadsheets and Unix. */
const ZERO =
  /^(0+([.,]0+)?$|0000-00-00|0001-01-01|1601-01-01|1753-01-01|1899-12-3[01]|1900-01-01|1970-01-01|1969-12-31|0?1[/.]0?1[/.](0001|1601|1753|1900|1970)|-infinity$)/i;
const ENDLESS = /^(\+?infinity|forever|permanent(ly)?|indefinite(ly)?|-1)$/i;
/** Windows counts tenths of a microsecond from 1601. */
const FILETIME_EPOCH_MS = Date.UTC(1601, 0, 1);

export const isZeroDate = (text: string): boolean => ZERO.test(text);

/** A time lies in `from` to `to`. The two differ where the text has no zone. */
export interface Span {
  from: number;
  to: number;
}

/** Each time that the text can mean: none if it is no date, and two if day and month can be swapped. */
export function timesMeantBy(text: string): Span[] {
  const exact = exactTime(text);
  if (!Number.isNaN(exact)) return [{ from: exact, to: exact }];
  return daysMeantBy(text).map((day) => ({ from: day, to: day + DAY_MS }));
}

function exactTime(text: string): number {
  if (ENDLESS.test(text)) return Infinity;
  // LDAP's generalized time.
  const compact = text.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.\d+)?Z$/, '$1-$2-$3T$4:$5:$6Z');
  const zoned = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)$/i.exec(compact);
  if (zoned) return Date.parse(`${zoned[1]}T${zoned[2]}${zoned[3] ? `${zoned[3]}:${zoned[4] ?? '00'}` : 'Z'}`);

  // The size of a number tells its unit. A small one could be a count of anything, and 14 digits a date written out.
  const digits = /^(\d+)(?:\.\d+)?$/.exec(text)?.[1] ?? /^\/Date\((\d+)/.exec(text)?.[1] ?? '';
  const count = Number(digits);
  if (digits.length < 9 || digits.length === 14) return NaN;
  if (digits.length <= 11 || (digits.length === 12 && count < 3e11)) return count * 1000;
  if (digits.length <= 15) return count;
  if (digits.length === 16) return count / 1000;
  return count >= 1e18 && count < 9e18 ? count / 1e6 : FILETIME_EPOCH_MS + count / 10_000;
}

function daysMeantBy(text: string): number[] {
  const numeric =
    /^(\d{1,4})[-/.] ?(\d{1,2})[-/.] ?(\d{1,4})(?!\d)/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)(?:\d{6})?$/.exec(text);
  if (!numeric) {
    const day =
      /\b\d{4}\b/.test(text) && /\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)/i.test(text)
        ? Date.parse(text.replace(/(\d)([AP]M)/, '$1 $2'))
        : NaN;
    return Number.isNaN(day) ? [] : [day];
  }
  const [, first = '', second = '', third = ''] = numeric;
  if (first.length === 4) return dayOf(first, second, third);
  return third.length === 4 ? [...dayOf(third, first, second), ...dayOf(third, second, first)] : [];
}

function dayOf(year: string, month: string, day: string): number[] {
  const time = Date.parse(`${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}T00:00:00Z`);
  return Number.isNaN(time) ? [] : [time];
}

/** Whether a column such as `email_confirmed_at` holds a time. */
export function isSet(value: unknown): boolean {
  if (typeof value !== 'string' && typeof value !== 'number') return false;
  return !isZeroDate(String(value)) && timesMeantBy(String(value)).length > 0;
}
