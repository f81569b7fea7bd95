import { type TextKey, type TextValues, text } from './text/catalogue.ts';
import { ENGLISH } from './text/language.ts';

/**
 * Something that Grantor declines to do because of its input or its surroundings, as opposed to a bug.
 * The message says what to change, and holds no secret, so it can be shown as it is.
 */
export class Refusal extends Error {
  override name = 'Refusal';
  /** The way on at a terminal. Only the command line shows it, after the message. */
  readonly hint: string | undefined;
  /** For the log, where the message may be in the reader's language. */
  english: string | undefined;

  constructor(message: string, { hint }: { hint?: string } = {}) {
    super(message);
    this.hint = hint;
  }
}

/** One that a person may meet on a page. */
export function refusal(key: TextKey, values?: TextValues, Kind = Refusal): Refusal {
  return Object.assign(new Kind(text(key, values)), { english: text(key, values, ENGLISH) });
}

/** What was named does not exist. */
export class Missing extends Refusal {}

/** The input is sound, and at odds with what is stored, as a taken name is. */
export class Conflict extends Refusal {}

/** Work that cannot be done now and may succeed later. Over HTTP it is a 503 with `Retry-After`, never a "no". */
export class Unavailable extends Error {
  override name = 'Unavailable';
  /** For `explain`, where it is not a store that failed. */
  fix?: string;
}

/** What a check refuses, as the text to put beside a field. */
export function objectionOf(check: () => void): string | undefined {
  try {
    check();
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}
