// Why a request was refused. Each folder defines its own causes in causes.ts, and the endpoint picks the status and
// the OAuth error. Code tells causes apart with `is`, and never by their words.
import { type TextKey, text } from './text/catalogue.ts';
import { inEnglish } from './text/reader.ts';

type Phrase<Params> = string | ((params: Params) => string | undefined);

interface Texts<Params> {
  /** What a person may be told on a page. The parameters fill its placeholders. */
  message?: TextKey | ((params: Params) => string);
  /** For an app's developer. It stands in for a `message` that is unset. */
  description?: Phrase<Params>;
  /** For the log. Unset: the parameter `reason`, else the code if there is a `meaning`, else the message. */
  reason?: Phrase<Params>;
  /** The rest is for `explain`, which gives `meaning` in place of the log's reason. */
  meaning?: string;
  expected?: Phrase<Params>;
  advice?: string | ((params: Params, userId: string) => string);
}

/** The parameters of a cause whose exact words differ from place to place, or come from a library. */
export interface Worded {
  reason: string;
}

export interface Diagnosis {
  reason: string;
  /** What the caller sent. */
  asked?: string;
  /** What would have been accepted. */
  expected?: string;
  /** The config key, command or parameter to change. */
  fix: string;
}

export const GENERAL_ADVICE =
  "Correct what the reason names in the app's request. /.well-known/openid-configuration lists what is supported.";

/** One refusal. Its texts are looked up when they are read. */
export abstract class Cause {
  /** Stable, as operators count and alert by it. */
  abstract readonly code: string;
  abstract readonly message: string;
  abstract readonly description: string | undefined;
  abstract readonly reason: string;
  abstract diagnose(userId?: string): Diagnosis;

  is(...kinds: { code: string }[]): boolean {
    return kinds.some(({ code }) => code === this.code);
  }
}

export type CauseKind<Params = void> = ((params: Params) => Cause) & { code: string };

const codes = new Set<string>();

export function cause<Params = void>(code: string, texts: Texts<Params>): CauseKind<Params> {
  if (codes.has(code)) throw new Error(`Two causes have the code ${code}`);
  codes.add(code);

  class OfKind extends Cause {
    readonly code = code;
    readonly #params: Params;

    constructor(params: Params) {
      super();
      this.#params = params;
    }

    get message(): string {
      // A private reason must not reach a caller for want of a message.
      const { message = 'refused.other' } = texts;
      if (typeof message === 'function') return message(this.#params);
      return texts.message ? text(message, Object(this.#params)) : (this.description ?? text(message));
    }

    get description(): string | undefined {
      return this.#say(texts.description);
    }

    get reason(): string {
      return (
        this.#say(texts.reason) ?? Object(this.#params).reason ?? (texts.meaning ? code : inEnglish(() => this.message))
      );
    }

    diagnose(userId = 'NAME'): Diagnosis {
      const { meaning = this.reason, expected, advice = GENERAL_ADVICE } = texts;
      const fix = typeof advice === 'function' ? advice(this.#params, userId) : advice;
      return { reason: meaning, expected: this.#say(expected), fix };
    }

    #say(phrase: Phrase<Params> | undefined): string | undefined {
      return typeof phrase === 'function' ? phrase(this.#params) : phrase;
    }
  }
  return Object.assign((params: Params) => new OfKind(params), { code });
}
