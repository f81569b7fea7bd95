import { type Field, type Form, form } from '../../web/pages/forms.ts';
import { type Link, messagePage, type Page } from '../../web/pages/frame.ts';
import { type Html, template } from '../../web/pages/template.ts';
import type { PasswordLink } from './set-password.ts';

const forgot = template<{ form: Html; back: Link }>(`
<p>We will mail you a link to choose a new one.</p>
<%~ it.form.html %>
<a class="button quiet" href="<%= it.back.href %>"><%= it.back.text %></a>`);

export function forgotPage(target: Form, back: Link, typed: { value?: string; error?: string } = {}): Page {
  const field = { name: 'username', label: 'Username or e-mail', autocomplete: 'username', autofocus: true, ...typed };
  const body = forgot({ back, form: form({ ...target, fields: [field], button: 'Send the link' }) });
  return { title: 'Forgot your password?', body };
}

export function sentPage(back: Link): Page {
  const text = 'If that account exists and has an e-mail address, a link is on its way there. It works for one hour.';
  return messagePage('Check your mail', text, back);
}

const choose = template<{ username: string; form: Html }>(`
<p>for <strong><%= it.username %></strong></p>
<%~ it.form.html %>`);

export function choosePage(action: string, found: PasswordLink, minLength: number, error?: string): Page {
  const { token, link, user } = found;
  const field: Field = {
    name: 'password',
    label: 'New password',
    type: 'password',
    autocomplete: 'new-password',
    autofocus: true,
    hint: `At least ${minLength} characters. A few unrelated words work well.`,
    error,
  };
  // The username is there for a password manager to file the password under.
  const hidden = { token, username: user.username };
  const body = choose({
    username: user.username,
    form: form({ action, hidden, fields: [field], button: 'Set password' }),
  });
  return { title: link.purpose === 'invite' ? 'Choose a password' : 'Choose a new password', body };
}
