import { basePath } from '../../platform/http/issuer.ts';
import { redirectTo, type SignedInRequest } from '../account/gate.ts';
import type { Link } from '../pages/frame.ts';
import { type Html, template } from '../pages/template.ts';
import { hrefOf } from './addresses.ts';
import { STYLESHEET_ROUTE, STYLESHEET_VERSION } from './stylesheet.ts';

/** Each icon is a path in a box of 24. */
const SECTIONS = [
  { text: 'Overview', route: '/admin', icon: 'M4 20V11M10 20V4M16 20v-6M21 20H3' },
  { text: 'Users', route: '/admin/users', icon: 'M8 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0M4 21c0-8 16-8 16 0' },
  { text: 'Roles', route: '/admin/roles', icon: 'M12 3l8 3v6c0 5-4 8-8 9c-4-1-8-4-8-9V6zM9 12l2 2l4-4' },
  { text: 'Clients', route: '/admin/clients', icon: 'M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z' },
  { text: 'Keys', route: '/admin/keys', icon: 'M3 16a4 4 0 1 0 8 0a4 4 0 1 0-8 0M10 13l10-10M16 7l3 3' },
  { text: 'Audit trail', route: '/admin/audit', icon: 'M5 3h14v18H5zM9 8h6M9 12h6M9 16h3' },
  { text: 'Explain', route: '/admin/explain', icon: 'M4 11a7 7 0 1 0 14 0a7 7 0 1 0-14 0M16 16l5 5' },
] as const;

/** The URL carries only the key, so a link cannot put words on the page. */
const CONFIRMATIONS = {
  created: 'The user is created.',
  saved: 'The change is saved.',
  password: 'The password is set, and the user is signed out everywhere.',
  given: 'The role is given.',
  taken: 'The role is taken away.',
  unlinked: 'The account is unlinked.',
  disabled: 'The user is disabled, and signed out everywhere.',
  enabled: 'The user can sign in again.',
  unlocked: 'Any delay after wrong passwords or codes is lifted.',
  factors: 'The second factors are removed, and the user is signed out everywhere.',
  'signed-out': 'The user is signed out everywhere.',
  session: 'That session is over.',
  deleted: 'The user is deleted.',
  role: 'The role is saved.',
  removed: 'The role is removed.',
  rotated: 'The keys are rotated.',
  revoked: 'The key is revoked.',
};
export type Done = keyof typeof CONFIRMATIONS;

export function confirmAt(request: SignedInRequest, route: string, done: Done): void {
  redirectTo(request, `${route}?done=${done}`);
}

export interface View {
  section: (typeof SECTIONS)[number]['text'];
  title: string;
  intro?: string;
  /** The page above this one. */
  up?: Link;
  /** A button beside the title. */
  action?: Html;
  content: Html[];
}

const navigation = template<{
  links: (Link & { icon: string; current: boolean })[];
  username: string;
  account: string;
  signOut: string;
}>(`
<nav aria-label="Console"><% for (const link of it.links) { %>
<a href="<%= link.href %>"<% if (link.current) { %> aria-current="page"<% } %>><svg viewBox="0 0 24 24" aria-hidden="true"><path d="<%= link.icon %>"/></svg><%= link.text %></a><% } %>
</nav>
<div class="me"><a href="<%= it.account %>" title="Your account"><%= it.username %></a><a href="<%= it.signOut %>">Sign out</a></div>`);

const body = template<View & { done: string | undefined }>(`
<% if (it.up) { %><a class="up" href="<%= it.up.href %>"><span aria-hidden="true">‹ </span><%= it.up.text %></a><% } %>
<% if (it.intro) { %><p class="intro"><%= it.intro %></p><% } %>
<% if (it.action) { %><div class="lead"><%~ it.action.html %></div><% } %>
<div class="content">
<% if (it.done) { %><p class="notice done" role="status"><%= it.done %></p><% } %>
<% for (const part of it.content) { %><%~ part.html %>
<% } %></div>`);

export function show(request: SignedInRequest, view: View): void {
  const { services, ctx, user } = request;
  const links = SECTIONS.map(({ text, route, icon }) => ({
    text,
    icon,
    href: hrefOf(request, route),
    current: text === view.section,
  }));
  const own = { username: user.username, account: hrefOf(request, '/account'), signOut: hrefOf(request, '/logout') };
  services.pages.show(ctx, {
    title: view.title,
    body: body({ ...view, done: Object.entries(CONFIRMATIONS).find(([key]) => key === ctx.query.done)?.[1] }),
    shell: {
      stylesheet: `${basePath(services.config.issuer)}${STYLESHEET_ROUTE}?v=${STYLESHEET_VERSION}`,
      navigation: navigation({ links, ...own }),
    },
  });
}
