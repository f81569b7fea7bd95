import { type Html, template } from './template.ts';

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
