import { type Field, type Form, form } from '../../web/pages/forms.ts';
import type { Link, Page } from '../../web/pages/frame.ts';
import { type Html, template } from '../../web/pages/template.ts';

const body = template<{ text: string; notice?: string; forms: Html[]; link?: Link }>(`
<p><%= it.text %></p>
<% if (it.notice) { %><p class="notice" role="status"><%= it.notice %></p><% } %>
<% for (const form of it.forms) { %><%~ form.html %><% } %>
<% if (it.link) { %><p class="fine"><a href="<%= it.link.href %>"><%= it.link.text %></a></p><% } %>`);

export function formPage(title: string, view: Parameters<typeof body>[0]): Page {
  return { title, body: body(view) };
}

export function emailField(value: string, error: string | undefined, label = 'E-mail address'): Field {
  return { name: 'email', label, type: 'email', value, autocomplete: 'email', error };
}

interface WaitingView {
  text: string;
  /** Continue was pressed too early. */
  again: boolean;
  more?: Html[];
  link?: Link;
}

export function waitingPage(target: Form, { text, again, more = [], link }: WaitingView): Page {
  const notice = again ? 'The address is not confirmed yet. Open the link in the mail first.' : undefined;
  return formPage('Check your mail', { text, notice, forms: [form({ ...target, button: 'Continue' }), ...more], link });
}
