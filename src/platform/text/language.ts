// The texts of pages and mails, as ICU messages in one catalogue for each language.
import { readFileSync } from 'node:fs';
import { IntlMessageFormat } from 'intl-messageformat';
import en from './messages/en.json' with { type: 'json' };

export type TextKey = keyof typeof en;
export type Messages = Partial<Record<TextKey, string>>;

export const BUILT_IN = ['en', 'de', 'es', 'fr', 'it', 'ja', 'nl', 'pl', 'pt', 'zh', 'ar'];
const RIGHT_TO_LEFT = ['Arab', 'Hebr', 'Thaa', 'Nkoo', 'Syrc', 'Adlm', 'Rohg'];
/** A header can list thousands. */
const MAX_WISHES = 20;

export const primaryOf = (tag: string): string => tag.replace(/-.*/s, '');

export function isTextKey(key: string): key is TextKey {
  return Object.hasOwn(en, key);
}

export const englishOf = (key: TextKey): string => en[key];
export const TEXT_KEYS = Object.keys(en);

const catalogues = new Map<string, Messages>([['en', en]]);

/** Read at first need, so that a language which nobody asks for costs nothing. */
function builtIn(tag: string): Messages {
  if (!BUILT_IN.includes(tag)) return {};
  const messages =
    catalogues.get(tag) ?? JSON.parse(readFileSync(new URL(`messages/${tag}.json`, import.meta.url), 'utf8'));
  catalogues.set(tag, messages);
  return messages;
}

export class Language {
  readonly tag: string;
  readonly #own: Messages;
  readonly #formats = new Map<TextKey, IntlMessageFormat>();
  #direction: 'ltr' | 'rtl' | undefined;
  #name: string | undefined;

  /** A text that `own` lacks is the built-in one of that language, or else the English one. */
  constructor(tag: string, own: Messages = {}) {
    this.tag = tag;
    this.#own = own;
  }

  get direction(): 'ltr' | 'rtl' {
    this.#direction ??= RIGHT_TO_LEFT.includes(new Intl.Locale(this.tag).maximize().script ?? '') ? 'rtl' : 'ltr';
    return this.#direction;
  }

  /** In the language itself. */
  get name(): string {
    this.#name ??= (new Intl.DisplayNames(this.tag, { type: 'language' }).of(this.tag) ?? this.tag).replace(
      /^./u,
      (first) => first.toLocaleUpperCase(this.tag),
    );
    return this.#name;
  }

  format(key: TextKey): IntlMessageFormat {
    const known = this.#formats.get(key);
    if (known) return known;
    const message = this.#own[key] ?? builtIn(primaryOf(this.tag))[key];
    const format = new IntlMessageFormat(message ?? en[key], message === undefined ? 'en' : this.tag);
    this.#formats.set(key, format);
    return format;
  }
}

export const ENGLISH = new Language('en');

/** Those that one config offers. */
export class Languages {
  readonly offered: Language[];
  readonly fallback: Language;

  /** `replaced` has the operator's texts, by language. Those of `pt` count for `pt-BR` too. */
  constructor(tags: string[], replaced: ReadonlyMap<string, Messages>) {
    this.offered = tags.map((tag) => new Language(tag, { ...replaced.get(primaryOf(tag)), ...replaced.get(tag) }));
    this.fallback = this.offered[0] ?? ENGLISH;
  }

  /** The first of these tags that is offered, as it is, with less detail (RFC 4647 3.4), or for another region. */
  find(wishes: readonly unknown[]): Language | undefined {
    for (const wish of wishes.slice(0, MAX_WISHES)) {
      if (typeof wish !== 'string') continue;
      const wanted = wish.slice(0, 64).toLowerCase().replaceAll('_', '-');
      const kin = this.offered.filter(({ tag }) => primaryOf(tag) === primaryOf(wanted));
      const fitting = kin.filter(({ tag }) => `${wanted}-`.startsWith(`${tag.toLowerCase()}-`));
      const found = fitting.sort((a, b) => b.tag.length - a.tag.length)[0] ?? kin[0];
      if (found) return found;
    }
    return undefined;
  }
}
