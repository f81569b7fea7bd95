// The texts of pages and mails, as ICU messages. Look one up while serving a request and never as a module loads, so
// that the language can follow the reader.
import { type FormatXMLElementFn, IntlMessageFormat } from 'intl-messageformat';
import en from './en.json' with { type: 'json' };

export type TextKey = keyof typeof en;
/** The names that have both keys, as `sign_in` has `sign_in.title` and `sign_in.intro`. */
export type NameWith<First extends string, Second extends string> = Extract<NameOf<First>, NameOf<Second>>;
type NameOf<Part extends string, Key = TextKey> = Key extends `${infer Name}.${Part}` ? Name : never;
export type MailName = NameWith<'subject', 'body'>;
export type TextValues = Record<string, string | number | Date | boolean | null | undefined>;

const formats = new Map<TextKey, IntlMessageFormat>();

/** `Part` is what a tag such as `<strong>` makes of its content. */
export function formatParts<Part>(
  key: TextKey,
  values: Record<string, TextValues[string] | Part | FormatXMLElementFn<Part>>,
): (string | Part)[] {
  const format = formats.get(key) ?? new IntlMessageFormat(en[key], en['language.tag']);
  formats.set(key, format);
  return format.formatToParts<Part>(values).map(({ value }) => value);
}

export function text(key: TextKey, values: TextValues = {}): string {
  return formatParts<never>(key, values).join('');
}

export function mailText(name: MailName, values: TextValues): { subject: string; text: string } {
  return { subject: text(`${name}.subject`, values), text: text(`${name}.body`, values) };
}

/** In UTC, since a page without scripts cannot know the reader's time zone. */
export function dayOf(date: Date): string {
  return date.toLocaleDateString(text('language.dates'), { dateStyle: 'medium', timeZone: 'UTC' });
}
