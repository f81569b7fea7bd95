// Forms with controls that the sign-in pages have no use for.
import { type Form, type Html, template } from '../pages/blocks.ts';

/** With `hidden` it is posted. */
export const formOf = template<Pick<Form, 'action'> & Partial<Form> & { parts: Html[] }>(`
<form method="<%= it.hidden ? 'post' : 'get' %>" action="<%= it.action %>">
<% for (const [name, value] of Object.entries(it.hidden ?? {})) { %><input type="hidden" name="<%= name %>" value="<%= value %>">
<% } for (const part of it.parts) { %><%~ part.html %>
<% } %></form>`);

export const submit = template<{ text: string; look?: 'small' | 'danger' }>(
  '<button type="submit" class="<%= it.look ?? "" %>"><%= it.text %></button>',
);

export const emailInput = template<{ name: string; label: string; value: string }>(`
<label for="<%= it.name %>"><%= it.label %></label>
<input id="<%= it.name %>" name="<%= it.name %>" value="<%= it.value %>" inputmode="email" autocomplete="off" autocapitalize="none" spellcheck="false" required>`);

export const textArea = template<{ name: string; label: string; value: string; hint: string }>(`
<label for="<%= it.name %>"><%= it.label %></label>
<textarea id="<%= it.name %>" name="<%= it.name %>" rows="8" autocapitalize="none" spellcheck="false" required aria-describedby="<%= it.name %>-hint"><%= it.value %></textarea>
<p class="hint" id="<%= it.name %>-hint"><%= it.hint %></p>`);

export const select = template<{ name: string; label: string; value: string; options: [string, string][] }>(`
<label for="<%= it.name %>"><%= it.label %></label>
<select id="<%= it.name %>" name="<%= it.name %>" required><% for (const [one, text] of it.options) { %><option value="<%= one %>"<% if (one === it.value) { %> selected<% } %>><%= text %></option><% } %></select>`);

export const checkboxes = template<{ name: string; legend: string; values: string[]; checked: string[] }>(`
<fieldset><legend><%= it.legend %></legend><% for (const value of it.values) { %>
<label class="check"><input type="checkbox" name="<%= it.name %>" value="<%= value %>"<% if (it.checked.includes(value)) { %> checked<% } %>><%= value %></label><% } %>
</fieldset>`);

/** A table's cell with a box that picks its row. */
export const picked = template<{ name: string; value: string; label: string; cell: Html }>(
  '<div class="pick"><input type="checkbox" name="<%= it.name %>" value="<%= it.value %>" aria-label="<%= it.label %>"><%~ it.cell.html %></div>',
);
