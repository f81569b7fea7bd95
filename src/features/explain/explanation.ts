import type { Diagnosis } from '../../platform/cause.ts';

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
