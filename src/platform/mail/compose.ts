import { languagesOf } from '../config/messages.ts';
import type { Config } from '../config/types.ts';
import { type NameWith, type TextValues, text } from '../text/catalogue.ts';
import { readersLanguage } from '../text/reader.ts';
import type { Mail } from './queue.ts';

export type MailName = NameWith<'subject', 'body'>;

export interface Recipient {
  to: string;
  /** The account that it is about, if there is one. */
  user?: { attributes: Record<string, unknown> };
}

/** In the user's own language, else in that of the page that caused it. `url` becomes a button, and `code` stands out. */
export function composeMail(config: Config, { to, user }: Recipient, name: MailName, given: TextValues = {}): Mail {
  const languages = languagesOf(config);
  const language = languages.find([user?.attributes.locale]) ?? readersLanguage() ?? languages.fallback;
  const values = { brand: config.branding.name, ...given };
  return {
    to,
    subject: text(`${name}.subject`, values, language),
    text: text(`${name}.body`, values, language),
    language: language.tag,
    url: given.url?.toString(),
    code: given.code?.toString(),
  };
}
