import { z } from 'zod';
import { parseUrl } from './urls.ts';
import { checkedText, flag, section, text } from './values.ts';

const COLOR_ADVICE = 'must be a hex colour in quotes, such as "#2457d6"';

/** `pt_br` gives `pt-BR`. Undefined for what is no language tag. */
export function canonicalTag(written: string): string | undefined {
  const tag = written.replaceAll('_', '-');
  if (!/^[a-z]{2,3}(-[a-z]{4})?(-([a-z]{2}|\d{3}))?$/i.test(tag)) return undefined;
  return Intl.getCanonicalLocales(tag)[0];
}

export const languageTag = checkedText((value) =>
  canonicalTag(value) ? undefined : 'must be a language tag, such as de or pt-BR',
).transform((value) => canonicalTag(value) ?? value);

const link = checkedText((value) =>
  parseUrl(value) && /^(https?:\/\/[^/]|mailto:.)/i.test(value)
    ? undefined
    : 'must be a URL such as https://example.com/help or mailto:help@example.com',
).optional();

export const branding = section({
  name: text.default('Grantor').describe('The name on the pages and in mail.'),
  color: z
    .string(COLOR_ADVICE)
    .regex(/^#([\da-fA-F]{3}){1,2}$/, COLOR_ADVICE)
    .default('#2457d6')
    .describe('The accent colour, in hex.'),
  logo_file: text.optional().describe('An SVG, PNG, JPEG, WebP or GIF file of at most 1 MiB. It stands for the name.'),
  logo_dark_file: text.optional().describe('The logo on dark pages. Unset: logo_file.'),
  name_beside_logo: flag.optional().describe('Whether the name is written too, for a logo that does not hold it.'),
  favicon_file: text
    .optional()
    .describe("The icon in the browser's tab, which may also be an ICO file. Unset: the logo."),
  css_file: text.optional().describe("A stylesheet that is loaded after Grantor's own."),
  messages_dir: text
    .optional()
    .describe('A folder of LANGUAGE.json files that replace single texts, or add a language.'),
  links: z
    .strictObject({
      privacy: link.describe('The privacy notice.'),
      terms: link.describe('The terms of use.'),
      help: link.describe('Where people get help.'),
    })
    .optional()
    .describe('Links at the foot of each page and mail.'),
});
