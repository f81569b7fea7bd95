import { randomBytes, timingSafeEqual } from 'node:crypto';
import type { Context } from 'koa';
import { Failure } from '../../platform/http/failure.ts';
import { digest } from '../../platform/store/sealing.ts';
import { WRONG_CSRF_TOKEN } from '../causes.ts';
import { template } from './template.ts';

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
  autocomplete: string;
  inputmode?: string;
  optional?: boolean;
  autofocus?: boolean;
  hint?: string;
  /** Stands beside the field. */
  error?: string;
}

interface FormView extends Form {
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
<% } for (const field of it.fields ?? []) { const id = field.name; %><label for="<%= id %>"><%= field.label %></label>
<input id="<%= id %>" name="<%= field.name %>" type="<%= field.type ?? 'text' %>"<% if (field.type !== 'password') { %> value="<%= field.value ?? '' %>" autocapitalize="none" spellcheck="false"<% } %> autocomplete="<%= field.autocomplete %>"<%
  if (field.inputmode) { %> inputmode="<%= field.inputmode %>"<% }
  if (!field.optional) { %> required<% }
  if (field.autofocus) { %> autofocus<% }
  if (field.error) { %> aria-invalid="true"<% }
  if (field.error || field.hint) { %> aria-describedby="<%= id %>-<%= field.error ? 'error' : 'hint' %>"<% } %>>
<% if (field.error) { %><p class="error" id="<%= id %>-error" role="alert"><%= field.error %></p>
<% } if (field.hint) { %><p class="hint" id="<%= id %>-hint"><%= field.hint %></p>
<% } } if (it.checkbox) { %><label class="check"><input type="checkbox" name="<%= it.checkbox.name %>" value="yes"<% if (it.checkbox.checked) { %> checked<% } %>><%= it.checkbox.label %></label>
<% } %><button type="submit"<% if (it.buttonLabel) { %> aria-label="<%= it.buttonLabel %>"<% } if (it.look) { %> class="<%= it.look %>"<% } %>><%= it.button %></button>
</form>`);

export const linkButton = template<{ href: string; text: string; look?: 'quiet' }>(
  '<a class="button<% if (it.look) { %> <%= it.look %><% } %>" href="<%= it.href %>"><%= it.text %></a>',
);

/** The token for a form that has neither a session nor a login to be tied to. It sets the cookie if there is none. */
export function cookieFormToken(ctx: Context, cookie: string, path: string): string {
  let secret = ctx.cookies.get(cookie, { signed: true });
  if (!secret) {
    secret = randomBytes(32).toString('base64url');
    ctx.cookies.set(cookie, secret, { path, sameSite: 'lax', signed: true });
  }
  return digest(`csrf ${secret}`).toString('base64url');
}

export function requireFormToken(fields: URLSearchParams, expected: string): void {
  if (timingSafeEqual(digest(fields.get('csrf') ?? ''), digest(expected))) return;
  throw new Failure(403, 'invalid_request', WRONG_CSRF_TOKEN());
}
