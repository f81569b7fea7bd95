import { type Form, form } from '../../web/pages/forms.ts';
import type { Page } from '../../web/pages/frame.ts';
import { type Html, template } from '../../web/pages/template.ts';

export interface DeviceForm {
  action: string;
  csrfToken: string;
  userCode: string;
}

const enter = template<DeviceForm & { error?: string }>(`
<p>Enter the code that your device shows.</p>
<form method="post" action="<%= it.action %>">
<input type="hidden" name="csrf" value="<%= it.csrfToken %>">
<label for="user_code">Code</label>
<input id="user_code" name="user_code" type="text" class="user-code" value="<%= it.userCode %>" autocomplete="off" autocapitalize="characters" spellcheck="false" required autofocus<% if (it.error) { %> aria-invalid="true" aria-describedby="problem"<% } %>>
<% if (it.error) { %><p class="error" id="problem" role="alert"><%= it.error %></p><% } %>
<button type="submit">Continue</button>
</form>`);

export function enterCodePage(view: DeviceForm & { error?: string }): Page {
  return { title: 'Connect a device', body: enter(view) };
}

const confirm = template<{ app: string; userCode: string; allow: Html; deny: Html }>(`
<p><strong><%= it.app %></strong> on a device wants to use your account. Check that the device shows this code:</p>
<p class="notice user-code"><%= it.userCode %></p>
<p>Go on only if you started this yourself. If somebody sent you the code, they would get your access.</p>
<%~ it.allow.html %>
<%~ it.deny.html %>
<p class="fine">The device stays signed in when you sign out of this browser.</p>`);

export function confirmDevicePage({ app, action, csrfToken, userCode }: DeviceForm & { app: string }): Page {
  const deciding = (decision: string): Form => ({ action, hidden: { csrf: csrfToken, user_code: userCode, decision } });
  const allow = form({ ...deciding('allow'), button: 'Confirm' });
  const deny = form({ ...deciding('deny'), button: 'Deny', look: 'quiet' });
  return { title: `Connect ${app}?`, body: confirm({ app, userCode, allow, deny }) };
}
