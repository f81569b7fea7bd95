import type { SignInOption } from '../feature.ts';
import { type Field, type Form, form } from '../pages/forms.ts';
import type { Link, Page } from '../pages/frame.ts';
import { type Html, template } from '../pages/template.ts';

export interface SignInView {
  username: string;
  remember: boolean;
  error?: string;
}

interface Surroundings {
  app: string;
  options: SignInOption[];
  /** Some names lead to an upstream's own page, and need no password here. */
  routesNames: boolean;
}

const signIn = template<Surroundings & { form: Html }>(`
<p>to continue to <strong><%= it.app %></strong></p>
<%~ it.form.html %>
<% for (const option of it.options) { %><%~ option.html %>
<% } %>`);

/** A way on that is less than a button. */
export const fineLink = template<Link & { before?: string }>(
  '<p class="fine"><% if (it.before) { %><%= it.before %> <% } %><a href="<%= it.href %>"><%= it.text %></a></p>',
);

export function signInPage(target: Form, view: SignInView & Surroundings): Page {
  const { username, error } = view;
  const autocomplete = ['username', ...view.options.flatMap(({ autofill }) => autofill ?? [])].join(' ');
  const fields: Field[] = [
    { name: 'username', label: 'Username or e-mail', value: username, autocomplete, autofocus: !username },
    {
      name: 'password',
      label: 'Password',
      type: 'password',
      autocomplete: 'current-password',
      autofocus: !!username,
      optional: view.routesNames,
      hint: view.routesNames ? 'Leave it empty if your organization has a sign-in page of its own.' : undefined,
      error,
    },
  ];
  const checkbox = { name: 'remember', label: 'Remember me', checked: view.remember };
  return {
    title: 'Sign in',
    body: signIn({ ...view, form: form({ ...target, fields, checkbox, button: 'Sign in' }) }),
  };
}

interface SignOutView {
  action: string;
  csrfToken: string;
  username: string | undefined;
  back: Link | undefined;
  /** What was wrong with the app's request. */
  problem: string | undefined;
}

const PROBLEM = `<% if (it.problem) { %>
<p class="fine">The app's request is not right, so you will not be sent back to it. Tell whoever runs it:<br><code><%= it.problem %></code></p>
<% } %>`;

const signOut = template<SignOutView>(`
<p><% if (it.username) { %>You are signed in as <strong><%= it.username %></strong>. <% } %>This ends your session in this browser.</p>
<form method="post" action="<%= it.action %>">
<input type="hidden" name="xsrf" value="<%= it.csrfToken %>">
<input type="hidden" name="logout" value="yes">
<button type="submit" autofocus>Sign out</button>
</form>
<% if (it.back) { %><a class="button quiet" href="<%= it.back.href %>">Stay signed in</a><% } %>
${PROBLEM}`);

const signedOut = template<{ problem?: string }>(`
<p>You can close this page, or go back to the app to sign in again.</p>
${PROBLEM}`);

export function signedOutPage(problem?: string): Page {
  return { title: 'You are signed out', body: signedOut({ problem }) };
}

export function signOutPage(view: SignOutView): Page {
  return { title: 'Sign out?', body: signOut(view) };
}
