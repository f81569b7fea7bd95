// What pages are made of: templates, texts, links, forms and lists.
import { Eta } from 'eta';
import type { Config } from '../../platform/config/types.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { formatParts, type NameWith, type TextKey, type TextValues, text } from '../../platform/text/catalogue.ts';
import type { PageRequest, WebServices } from '../services.ts';
import type { Link, Page } from './frame.ts';

const eta = new Eta({ autoEscape: true, autoTrim: false });

/** Markup that a template made, so all text in it is escaped. Only this type is ever inserted unescaped. */
export interface Html {
  readonly html: string;
}

/** `<%= it.name %>` inserts text, and `<%~ it.part.html %>` another template's result. */
export function template<Data extends object>(source: string): (data: Data) => Html {
  const compiled = eta.compile(source.trim());
  return (data) => ({ html: eta.render(compiled, data) });
}

function escaped(text: string): Html {
  return { html: eta.config.escapeFunction(text) };
}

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

export function noticeOf(message: string | undefined): Block {
  return message !== undefined && { html: `<p class="notice" role="status">${escaped(message).html}</p>` };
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

/** Where a form goes, and what it carries along. `hidden.csrf` is its token. */
export interface Form {
  action: string;
  hidden: Record<string, string>;
}

export interface Field {
  name: string;
  label: string;
  /** Unset: text. A password is never given a `value`. */
  type?: 'password' | 'email' | 'search' | 'tel';
  value?: string;
  /** Makes it a list to pick from: each value with its label. */
  options?: [string, string][];
  autocomplete: string;
  inputmode?: string;
  optional?: boolean;
  autofocus?: boolean;
  hint?: string;
  /** Stands beside the field. */
  error?: string;
}

interface FormView extends Form {
  /** Tells a password manager whose password it is, where no field does. It is not sent. */
  account?: string;
  fields?: Field[];
  checkbox?: { name: string; label: string; checked: boolean };
  button: string;
  /** For screen readers, where a list has many buttons with one text. It starts with that text. */
  buttonLabel?: string;
  /** The button's class. */
  look?: 'quiet' | 'danger' | 'small';
}

export const form = template<FormView>(`
<form method="post" action="<%= it.action %>">
<% for (const [name, value] of Object.entries(it.hidden)) { %><input type="hidden" name="<%= name %>" value="<%= value %>">
<% } if (it.account) { %><input hidden autocomplete="username" value="<%= it.account %>">
<% } for (const field of it.fields ?? []) { const id = field.name; %><label for="<%= id %>"><%= field.label %></label>
<% if (field.options) { %><select id="<%= id %>" name="<%= field.name %>"><% for (const [value, label] of field.options) { %><option value="<%= value %>"<% if (value === field.value) { %> selected<% } %>><%= label %></option><% } %></select>
<% continue; } if (field.type === 'password') { %><div class="secret"><% } %><input id="<%= id %>" name="<%= field.name %>" type="<%= field.type ?? 'text' %>"<% if (field.type !== 'password') { %> value="<%= field.value ?? '' %>"<% } %> autocapitalize="none" spellcheck="false" autocomplete="<%= field.autocomplete %>"<%
  if (field.inputmode) { %> inputmode="<%= field.inputmode %>"<% }
  if (!field.optional) { %> required<% }
  if (field.autofocus) { %> autofocus<% }
  if (field.error) { %> aria-invalid="true"<% }
  if (field.error || field.hint) { %> aria-describedby="<%= id %>-<%= field.error ? 'error' : 'hint' %>"<% } %>><% if (field.type === 'password') { %></div><% } %>
<% if (field.error) { %><p class="error" id="<%= id %>-error" role="alert"><%= field.error %></p>
<% } if (field.hint) { %><p class="hint" id="<%= id %>-hint"><%= field.hint %></p>
<% } } if (it.checkbox) { %><label class="check"><input type="checkbox" name="<%= it.checkbox.name %>" value="yes"<% if (it.checkbox.checked) { %> checked<% } %>><%= it.checkbox.label %></label>
<% } %><button type="submit"<% if (it.buttonLabel) { %> aria-label="<%= it.buttonLabel %>"<% } if (it.look) { %> class="<%= it.look %>"<% } %>><%= it.button %></button>
</form>`);

export const linkButton = template<{ href: string; text: string; look?: 'quiet' }>(
  '<a class="button<% if (it.look) { %> <%= it.look %><% } %>" href="<%= it.href %>"><%= it.text %></a>',
);

// The fields that several forms have. `own` is what one form sets or does otherwise.

export function signInNameField(own: Partial<Field>): Field {
  return { name: 'username', label: text('field.sign_in_name'), autocomplete: 'username', ...own };
}

export function emailField(own: Partial<Field>): Field {
  return { name: 'email', label: text('field.email'), type: 'email', autocomplete: 'email', ...own };
}

export function currentPasswordField(own: Partial<Field>): Field {
  const label = text('field.password');
  return { name: 'password', label, type: 'password', autocomplete: 'current-password', ...own };
}

export function newPasswordField({ passwords }: Config, own: Partial<Field>): Field {
  const [label, hint] = [text('field.new_password'), text('field.new_password_hint', { min: passwords.min_length })];
  return { name: 'password', label, type: 'password', autocomplete: 'new-password', hint, ...own };
}

/** One thing in a list, with what can be done to it. */
export interface Row {
  title: string;
  badge?: string;
  lines: string[];
  points?: string[];
  /** A small form, or a `rowLink`. */
  action?: Html;
}

export const rows = template<{ heading?: string; rows: Row[] }>(`
<% if (it.heading) { %><h2><%= it.heading %></h2><% } %>
<ul class="rows"><% for (const row of it.rows) { %>
<li><div><strong><%= row.title %></strong><% if (row.badge) { %> <span class="badge"><%= row.badge %></span><% } %>
<% for (const line of row.lines) { %><p><%= line %></p><% } %>
<% if (row.points?.length) { %><ul class="points"><% for (const point of row.points) { %><li><%= point %></li><% } %></ul><% } %>
</div><%~ row.action?.html ?? '' %></li><% } %>
</ul>`);

/** `label` is for screen readers, and starts with `text`. */
export const rowLink = template<{ href: string; text: string; label: string }>(
  '<a class="button small" href="<%= it.href %>" aria-label="<%= it.label %>"><%= it.text %></a>',
);
