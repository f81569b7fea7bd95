export interface Diagnosis {
  reason: string;
  /** What the caller sent. */
  asked?: string;
  /** What would have been accepted. */
  expected?: string;
  /** The config key, command or parameter to change. */
  fix: string;
}

export interface Explanation extends Diagnosis {
  request_id?: string;
  at?: Date;
  route?: string;
  status?: number;
  error?: string;
  client_id?: string;
  user_id?: string;
}

export const MAX_TEXT = 600;
const MAX_LISTED = 8;

/** Short, and free of what Postgres refuses or a terminal obeys. */
function bounded(text: string): string {
  const cut = text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT - 1)}…` : text;
  return cut.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, '\ufffd');
}

export function fitToShow({ reason, asked, expected, fix }: Diagnosis): Diagnosis {
  return {
    reason: bounded(reason),
    asked: asked && bounded(asked),
    expected: expected && bounded(expected),
    fix: bounded(fix),
  };
}

export function listed(names: readonly string[]): string {
  const more = names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : '';
  return names.slice(0, MAX_LISTED).join(', ') + more || 'none';
}

/** A length of time, in its largest unit that gives two or more. */
export function span(seconds: number): string {
  const units = Object.entries({ days: 86_400, hours: 3600, minutes: 60 });
  const [name, size] = units.find(([, length]) => seconds >= 2 * length) ?? ['seconds', 1];
  const count = Math.floor(seconds / size);
  return count === 1 ? '1 second' : `${count} ${name}`;
}
