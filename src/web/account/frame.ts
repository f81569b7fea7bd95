import { urlOf } from '../../platform/http/issuer.ts';
import { linkButton } from '../pages/forms.ts';
import { type Row, rowLink } from '../pages/rows.ts';
import { type Html, template } from '../pages/template.ts';
import { redirectTo, type SignedInRequest } from './gate.ts';

/** The URL carries only the key, so a link cannot put words on the page. */
const CONFIRMATIONS = {
  profile: 'Your profile is saved.',
  device: 'That device is signed out.',
  'no-device': 'That device was not signed in any more.',
  devices: 'All other devices are signed out.',
  app: 'The app is disconnected.',
  linked: 'The account is linked.',
  unlinked: 'The account is unlinked.',
  'no-app': 'That app was not connected any more.',
};

export function confirmAt(request: SignedInRequest, route: string, done: keyof typeof CONFIRMATIONS): void {
  redirectTo(request, `${route}?done=${done}`);
}

interface View {
  title: string;
  intro: string;
  content: Html[];
  /** The buttons at the foot of a wide page. */
  actions?: Html[];
}

const frame = template<View & { done: string | undefined }>(`
<p><%= it.intro %></p>
<% if (it.done) { %><p class="notice done" role="status"><%= it.done %></p><% } %>
<% for (const part of it.content) { %><%~ part.html %>
<% } if (it.actions) { %><div class="actions"><% for (const action of it.actions) { %><%~ action.html %><% } %></div><% } %>`);

export const emptyList = template<{ text: string }>('<p class="empty"><%= it.text %></p>');

export function backLink({ services }: SignedInRequest, text = 'Back to your account'): Html {
  return linkButton({ href: urlOf(services.config.issuer, '/account'), text, look: 'quiet' });
}

export function showAccountPage({ services, ctx }: SignedInRequest, view: View & { wide?: boolean }): void {
  const done = Object.entries(CONFIRMATIONS).find(([key]) => key === ctx.query.done)?.[1];
  services.pages.show(ctx, { title: view.title, wide: view.wide, body: frame({ ...view, done }) });
}

/** A row of the account page, with a link to `/account/PAGE`. */
export function accountRow(
  { services }: SignedInRequest,
  title: string,
  line: string,
  text: string,
  page: string,
): Row {
  const href = urlOf(services.config.issuer, `/account/${page}`);
  return { title, lines: [line], action: rowLink({ href, text, label: `${text}: ${title}` }) };
}
