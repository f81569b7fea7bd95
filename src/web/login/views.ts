import { type Field, type Form, form } from '../pages/forms.ts';
import type { Link, Page } from '../pages/frame.ts';
import { type Html, template } from '../pages/template.ts';

export interface SignInView {
  app: string;
  username: string;
  remember: boolean;
  error?: string;
  passkey?: Html;
  upstreams?: Html[];
  /** Some names lead to an upstream's own page, and need no password here. */
  routesNames?: boolean;
  /** Where to ask for a reset link. Unset without mail. */
  forgot?: string;
  /** Unset while registration is closed. */
  register?: string;
}

const signIn = template<SignInView & { form: Html }>(`
<p>to continue to <strong><%= it.app %></strong></p>
<%~ it.form.html %>
<% if (it.passkey) { %><%~ it.passkey.html %><% } %>
<% for (const button of it.upstreams ?? []) { %><%~ button.html %><% } %>
<% if (it.forgot) { %><p class="fine"><a href="<%= it.forgot %>">Forgot your password?</a></p><% } %>
<% if (it.register) { %><p class="fine">New here? <a href="<%= it.register %>">Create an account</a></p><% } %>`);

export function signInPage(target: Form, view: SignInView): Page {
  const { username, error } = view;
  const autocomplete = view.passkey ? 'username webauthn' : 'username';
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
