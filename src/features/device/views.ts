import { text } from '../../platform/text/catalogue.ts';
import { type Form, form, page, paragraph, template } from '../../web/pages/blocks.ts';
import type { Page } from '../../web/pages/frame.ts';

export interface DeviceForm {
  action: string;
  csrfToken: string;
  userCode: string;
}

const enter = template<DeviceForm & { label: string; button: string; error?: string }>(`
<form method="post" action="<%= it.action %>">
<input type="hidden" name="csrf" value="<%= it.csrfToken %>">
<label for="user_code"><%= it.label %></label>
<input id="user_code" name="user_code" type="text" class="user-code" value="<%= it.userCode %>" autocomplete="off" autocapitalize="characters" spellcheck="false" required autofocus<% if (it.error) { %> aria-invalid="true" aria-describedby="problem"<% } %>>
<% if (it.error) { %><p class="error" id="problem" role="alert"><%= it.error %></p><% } %>
<button type="submit"><%= it.button %></button>
</form>`);

export function enterCodePage(view: DeviceForm & { error?: string }): Page {
  return page('device_code', {}, enter({ ...view, label: text('device_code.label'), button: text('action.continue') }));
}

const shownCode = template<{ userCode: string }>('<p class="notice user-code"><%= it.userCode %></p>');

export function confirmDevicePage({ app, action, csrfToken, userCode }: DeviceForm & { app: string }): Page {
  const deciding = (decision: string): Form => ({ action, hidden: { csrf: csrfToken, user_code: userCode, decision } });
  return page(
    'device_confirm',
    { app },
    shownCode({ userCode }),
    paragraph('device_confirm.warning'),
    form({ ...deciding('allow'), button: text('device_confirm.allow') }),
    form({ ...deciding('deny'), button: text('action.deny'), look: 'quiet' }),
    paragraph('device_confirm.stays', {}, 'fine'),
  );
}
