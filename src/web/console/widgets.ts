import { ago } from '../../platform/text/wording.ts';
import { type Form, type Html, template } from '../pages/blocks.ts';
import type { Link } from '../pages/frame.ts';

/** Text, or what a template made. */
export type Cell = string | Html;

const CELL = '<% if (typeof cell === "string") { %><%= cell %><% } else { %><%~ cell.html %><% } %>';

export const link = template<Link>('<a href="<%= it.href %>"><%= it.text %></a>');
export const code = template<{ text: string }>('<code><%= it.text %></code>');
export const note = template<{ text: string }>('<p><%= it.text %></p>');
export const alert = template<{ text: string }>('<p class="notice wrong" role="alert"><%= it.text %></p>');
export const tag = template<{ text: string; tone?: 'good' | 'bad' | 'accent' }>(
  '<span class="tag <%= it.tone ?? "" %>"><%= it.text %></span>',
);
export const inline = template<{ cells: Cell[] }>(
  `<div class="inline"><% for (const cell of it.cells) { %>${CELL} <% } %></div>`,
);
export const twoLines = template<{ first: Cell; second: string }>(
  `<div><% const cell = it.first; %>${CELL}<% if (it.second) { %><small><%= it.second %></small><% } %></div>`,
);
export const columns = template<{ parts: Html[] }>(
  '<div class="columns"><% for (const part of it.parts) { %><%~ part.html %><% } %></div>',
);

/** A page without scripts cannot know the reader's time zone. */
export function utc(time: Date): string {
  return `${time.toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}

const time = template<{ at: Date; exact: string; text: string }>(
  '<time datetime="<%= it.at.toISOString() %>" title="<%= it.exact %>"><%= it.text %></time>',
);

export function when(at: Date): Html {
  return time({ at, exact: utc(at), text: ago(at) });
}

export const card = template<{ heading?: string; action?: Html; narrow?: boolean; content: Html[] }>(`
<section class="card<%= it.narrow ? ' narrow' : '' %>">
<% if (it.heading) { %><div class="top"><h2><%= it.heading %></h2><%~ it.action?.html ?? '' %></div><% } %>
<% for (const part of it.content) { %><%~ part.html %><% } %>
</section>`);

export const facts = template<{ facts: [string, Cell][] }>(`
<dl><% for (const [name, cell] of it.facts) { %><div><dt><%= name %></dt><dd>${CELL}</dd></div><% } %></dl>`);

/** On a phone each row is a block, whose cells are named by `data-name`. */
export const table = template<{ head: string[]; rows: Cell[][]; empty: string }>(`
<% if (it.rows.length === 0) { %><p class="empty"><%= it.empty %></p><% } else { %>
<table><thead><tr><% for (const name of it.head) { %><th scope="col"><%= name %></th><% } %></tr></thead>
<tbody><% for (const row of it.rows) { %>
<tr><% for (const [at, cell] of row.entries()) { %><td data-name="<%= it.head[at] %>">${CELL}</td><% } %></tr><% } %>
</tbody></table><% } %>`);

export const pager = template<{ first?: string; next?: string }>(`
<% if (it.first || it.next) { %><div class="pager">
<% if (it.first) { %><a class="button small" href="<%= it.first %>">First page</a><% } %>
<% if (it.next) { %><a class="button small" rel="next" href="<%= it.next %>">Next page</a><% } %>
</div><% } %>`);

interface Control {
  name: string;
  label: string;
  value?: string;
  /** Makes it a list to choose from. */
  options?: [value: string, text: string][];
}

/** A form in one row. With `hidden` it is posted, and without it filters its page, along with the filters that are `kept`. */
export const bar = template<
  Pick<Form, 'action'> & Partial<Form> & { controls: Control[]; button: string; kept?: Form['hidden'] }
>(`
<form class="bar" method="<%= it.hidden ? 'post' : 'get' %>" action="<%= it.action %>">
<% for (const [name, value] of Object.entries({ ...it.hidden, ...it.kept })) { %><input type="hidden" name="<%= name %>" value="<%= value %>">
<% } for (const { name, label, value, options } of it.controls) { %><div><label for="<%= name %>"><%= label %></label>
<% if (options) { %><select id="<%= name %>" name="<%= name %>"><% for (const [one, text] of options) { %><option value="<%= one %>"<% if (one === value) { %> selected<% } %>><%= text %></option><% } %></select>
<% } else { %><input id="<%= name %>" name="<%= name %>" value="<%= value ?? '' %>" autocomplete="off" autocapitalize="none" spellcheck="false"><% } %></div>
<% } %><button type="submit" class="small"><%= it.button %></button>
</form>`);

export function optionsOf(names: readonly string[], none?: string): [string, string][] {
  const options = names.map((name): [string, string] => [name, name]);
  return none ? [['', none], ...options] : options;
}
