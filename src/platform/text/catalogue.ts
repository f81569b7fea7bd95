// The texts of pages and mails, as ICU messages. Look one up while serving a request and never as a module loads, so
// that the language can follow the reader.
import { type FormatXMLElementFn, IntlMessageFormat } from 'intl-messageformat';
import en from './en.json' with { type: 'json' };

export type TextKey = keyof typeof en;
export type TextValues = Record<string, string | number | Date | boolean | null | undefined>;

const formats = new Map<TextKey, IntlMessageFormat>();

/** `Part` is what a tag such as `<strong>` makes of its content. */
export function formatParts<Part>(
  key: TextKey,
  values: Record<string, TextValues[string] | Part | FormatXMLElementFn<Part>>,
): (string | Part)[] {
  const format = formats.get(key) ?? new IntlMessageFormat(en[key], 'en');
  formats.set(key, format);
  return format.formatToParts<Part>(values).map(({ value }) => value);
}

export function text(key: TextKey, values: TextValues = {}): string {
  return formatParts<never>(key, values).join('');
}
