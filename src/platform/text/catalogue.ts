// Look a text up while serving a request and never as a module loads, so that the language can follow the reader.
import type { FormatXMLElementFn } from 'intl-messageformat';
import type { Language, TextKey } from './language.ts';
import { currentLanguage } from './reader.ts';

export type { TextKey };
/** The names that have both keys, as `sign_in` has `sign_in.title` and `sign_in.intro`. */
export type NameWith<First extends string, Second extends string> = Extract<NameOf<First>, NameOf<Second>>;
type NameOf<Part extends string, Key = TextKey> = Key extends `${infer Name}.${Part}` ? Name : never;
export type TextValues = Record<string, string | number | Date | boolean | null | undefined>;

/** `Part` is what a tag such as `<strong>` makes of its content. */
export function formatParts<Part>(
  key: TextKey,
  values: Record<string, TextValues[string] | Part | FormatXMLElementFn<Part>>,
  language = currentLanguage(),
): (string | Part)[] {
  return language
    .format(key)
    .formatToParts<Part>(values)
    .map(({ value }) => value);
}

export function text(key: TextKey, values: TextValues = {}, language?: Language): string {
  return formatParts<never>(key, values, language).join('');
}

/** In UTC, since a page without scripts cannot know the reader's time zone. */
export function dayOf(date: Date): string {
  const { tag } = currentLanguage();
  return date.toLocaleDateString(tag === 'en' ? 'en-GB' : tag, { dateStyle: 'medium', timeZone: 'UTC' });
}
