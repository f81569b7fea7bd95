import { urlOf } from '../../platform/http/issuer.ts';
import { formatParts, type NameWith, type TextKey, type TextValues, text } from '../../platform/text/catalogue.ts';
import type { PageRequest, WebServices } from '../services.ts';
import { linkButton } from './forms.ts';
import type { Link, Page } from './frame.ts';
import { escaped, type Html, template } from './template.ts';

/** One that is false or undefined is left out. */
export type Block = Html | false | undefined;
export type PageName = NameWith<'title', 'intro'>;

type Parts = (string | Html)[];

function joined(parts: Parts): string {
  return parts.map((part) => (typeof part === 'string' ? escaped(part) : part).html).join('');
}

/** A message as markup. It may hold `<strong>`, and `<link>`, which leads to the value `href`. All else is escaped. */
export function markup(key: TextKey, values: TextValues = {}): Html {
  const strong = (parts: Parts): Html => ({ html: `<strong>${joined(parts)}</strong>` });
  const link = (parts: Parts): Html => ({
    html: `<a href="${escaped(String(values.href)).html}">${joined(parts)}</a>`,
  });
  return { html: joined(formatParts<Html>(key, { ...values, strong, link })) };
}

export function paragraph(key: TextKey, values?: TextValues, look?: 'fine' | 'hint' | 'empty'): Html {
  const open = look ? `<p class="${look}">` : '<p>';
  return { html: `${open}${markup(key, values).html}</p>` };
}

export function stack(...blocks: Block[]): Html {
  return { html: blocks.flatMap((block) => (block ? block.html : [])).join('\n') };
}

/** `values` serve the page's title and its intro, below which the blocks stand. */
export function page(name: PageName, values: TextValues = {}, ...blocks: Block[]): Page {
  return { title: text(`${name}.title`, values), body: stack(paragraph(`${name}.intro`, values), ...blocks) };
}

export function showPage({ services, ctx }: PageRequest, name: PageName, values: TextValues, ...blocks: Block[]): void {
  services.pages.show(ctx, page(name, values, ...blocks));
}

/** To one of our own routes. */
export function linkTo({ config }: Pick<WebServices, 'config'>, route: string, key: TextKey): Link {
  return { href: urlOf(config.issuer, route), text: text(key) };
}

export function quietLink(link: Link): Html {
  return linkButton({ ...link, look: 'quiet' });
}

/** A way on that is less than a button. */
export const fineLink = template<Link>('<p class="fine"><a href="<%= it.href %>"><%= it.text %></a></p>');
