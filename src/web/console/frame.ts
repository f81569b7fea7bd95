import { isSearchable } from '../../core/users/names/syntax.ts';
import { may, mayOpenConsole, type Right, requireRight } from '../../core/users/staff.ts';
import { ADMIN_ROLE } from '../../platform/config/built-ins.ts';
import { INPUT_REFUSED } from '../../platform/http/causes.ts';
import { exchangeOf, noteRefusal } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { basePath, urlOf } from '../../platform/http/issuer.ts';
import { Refusal } from '../../platform/refusal.ts';
import { inEnglish } from '../../platform/text/reader.ts';
import { type Gate, type Handlers, redirectTo, type SignedInRequest } from '../account/gate.ts';
import { NO_SUCH_RECORD, NOT_AN_ADMIN, NOT_SEARCHABLE } from '../causes.ts';
import { type Html, linkButton, template } from '../pages/blocks.ts';
import type { Link } from '../pages/frame.ts';
import { STYLESHEET_ROUTE, STYLESHEET_VERSION } from './stylesheet.ts';
import { alert, card, code, facts } from './widgets.ts';

export type Query = Record<string, string | null | undefined>;

/**
 * Any name as one path segment: `auth0|1` is `auth0~7c1`. Percent-encoding would not do, since browsers resolve
 * `%2E%2E` and proxies decode `%2F`.
 */
export function toSegment(name: string): string {
  return name.replace(/[^\w-]/gu, (character) => Buffer.from(character).toString('hex').replace(/../g, '~$&'));
}

export function fromSegment(segment: string): string {
  return segment.replace(/(~[0-9a-f]{2})+/g, (run) => Buffer.from(run.replaceAll('~', ''), 'hex').toString());
}

export function userRoute(id: string, step = ''): string {
  return `/admin/users/${toSegment(id)}${step && `/${step}`}`;
}

/** The name that stands for `:name` in the route. */
export function namedIn({ ctx }: SignedInRequest): string {
  return fromSegment(ctx.params.name ?? '');
}

export function hrefOf({ services }: SignedInRequest, route: string, query: Query = {}): string {
  const search = new URLSearchParams();
  for (const [key, value] of Object.entries(query)) if (value) search.set(key, value);
  return urlOf(services.config.issuer, search.size > 0 ? `${route}?${search}` : route);
}

/** A query parameter, unless it is empty. */
export function asked({ ctx }: SignedInRequest, name: string): string | undefined {
  const value = new URLSearchParams(ctx.querystring).get(name)?.trim();
  if (value && !isSearchable(value)) throw new Failure(400, 'invalid_request', NOT_SEARCHABLE({ name }));
  return value || undefined;
}

export function notFound(kind: string): Failure {
  return new Failure(404, 'not_found', NO_SUCH_RECORD({ kind }));
}

/** Staff stay in the console when it refuses them, with a way back to where they were. */
function showRefused(request: SignedInRequest, error: unknown): void {
  const { ctx } = request;
  const failure =
    error instanceof Refusal
      ? new Failure(400, 'invalid_request', INPUT_REFUSED({ message: error.message, reason: error.english }))
      : error;
  if (!(failure instanceof Failure) || ![400, 403, 404].includes(failure.status)) throw error;
  ctx.status = failure.status;
  noteRefusal(ctx, failure.cause, failure.code);
  const above = failure.status === 404 ? undefined : /^\/admin\/(users|clients)\/[\w~-]+(?=\/)/.exec(ctx.path)?.[0];
  const content = [
    alert({ text: failure.cause.message }),
    facts({
      facts: [
        ['Error', code({ text: failure.code })],
        ['Request id', code({ text: exchangeOf(ctx).id })],
      ],
    }),
    linkButton({ href: hrefOf(request, above ?? '/admin'), text: 'Go back', look: 'quiet' }),
  ];
  show(request, {
    title: failure.status === 404 ? 'Page not found' : 'That did not work',
    content: [card({ narrow: true, content })],
  });
}

function guarded(handler: Handlers['get'], right: Right): Handlers['get'] {
  if (!handler) return undefined;
  return (request: SignedInRequest) => {
    // The gate has just read the user, so a lost role counts at once.
    if (!mayOpenConsole(request.user)) throw new Failure(403, 'access_denied', NOT_AN_ADMIN({ role: ADMIN_ROLE }));
    return inEnglish(async () => {
      try {
        requireRight(request.user, right);
        await handler(request);
      } catch (error) {
        showRefused(request, error);
      }
    });
  };
}

export interface ConsoleHandlers extends Handlers {
  /** For both methods. Unset: `view` for a GET, and `manage` for a POST. With `help`, check whom it is done to. */
  needs?: Right;
}

/** Adds pages that only admins and supporters can see. The console's pages are given this, and never the gate itself. */
export class AdminGate {
  readonly #gate: Gate;

  constructor(gate: Gate) {
    this.#gate = gate;
  }

  add(route: string, { get, post, fresh, needs }: ConsoleHandlers): void {
    this.#gate.add(route, { get: guarded(get, needs ?? 'view'), post: guarded(post, needs ?? 'manage'), fresh });
  }
}

/** Leaves out a control that only an admin could use. */
export function forAdmins<T>({ user }: SignedInRequest, control: T): T | undefined {
  return may(user, 'manage') ? control : undefined;
}

/** The URL carries only the key, so a link cannot put words on the page. */
const CONFIRMATIONS = {
  created: 'The user is created.',
  invited: 'The invitation is on its way.',
  'reset-link': 'A reset link is on its way. It works for an hour.',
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
  blocked:
    'The client is blocked, and its tokens have ended. An API that checks them offline takes them until they expire.',
  unblocked: 'The client can get tokens again.',
  'client-deleted':
    'The client is deleted, and its tokens have ended. An API that checks them offline takes them until they expire.',
  rotated: 'The keys are rotated.',
  revoked: 'The key is revoked.',
};
export type Done = keyof typeof CONFIRMATIONS;

export function confirmAt(request: SignedInRequest, route: string, done: Done): void {
  redirectTo(request, `${route}${route.includes('?') ? '&' : '?'}done=${done}`);
}

export interface View {
  /** The route of the menu entry that it is below, if its own does not start with that. */
  section?: string;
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
  const section = view.section ?? /^\/admin(\/[^/]+)?/.exec(ctx.path.toLowerCase())?.[0];
  const links = services.sections
    .flatMap((sections) => sections.console ?? [])
    .map(({ text, route, icon }) => ({ text, icon, href: hrefOf(request, route), current: route === section }));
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
