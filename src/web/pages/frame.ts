import { type Failure, ProtocolFailure } from '../../platform/http/failure.ts';
import { type Html, template } from './template.ts';

export interface Page {
  title: string;
  body: Html;
  wide?: boolean;
  /** For an area with a look of its own: the address of a further stylesheet, and what joins the header. */
  shell?: { stylesheet: string; navigation: Html };
}

export interface Link {
  href: string;
  text: string;
}

export const layout = template<Page & { brand: string; stylesheet: string; logo: string | undefined }>(`
<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title><%= it.title %> · <%= it.brand %></title>
<link rel="stylesheet" href="<%= it.stylesheet %>">
<% if (it.shell) { %><link rel="stylesheet" href="<%= it.shell.stylesheet %>">
<% } %><link rel="icon" href="<%= it.logo ?? 'data:,' %>">
</head>
<body>
<header><% if (it.logo) { %><img src="<%= it.logo %>" alt=""><% } %><%= it.brand %><%~ it.shell?.navigation.html ?? '' %></header>
<main<% if (it.wide) { %> class="wide"<% } %>>
<h1><%= it.title %></h1>
<%~ it.body.html %>
</main>
</body>
</html>`);

const message = template<{ text: string; detail?: string; link?: Link; code?: string; requestId?: string }>(`
<p><%= it.text %></p>
<% if (it.detail) { %><p class="notice"><code><%= it.detail %></code></p><% } %>
<% if (it.link) { %><a class="button" href="<%= it.link.href %>"><%= it.link.text %></a><% } %>
<% if (it.requestId) { %>
<p class="fine">If you ask for help, give this error and request id:<br><code><%= it.code %></code><br><code><%= it.requestId %></code></p>
<% } %>`);

export function messagePage(title: string, text: string, link?: Link): Page {
  return { title, body: message({ text, link }) };
}

function titleOf({ status, code }: Failure): string {
  if (code === 'expired') return 'This page has expired';
  if (status === 404) return 'Page not found';
  if (status === 503 || status === 429) return 'Please try again shortly';
  return status >= 500 ? 'Something went wrong' : 'That did not work';
}

export function failurePage(failure: Failure, requestId: string, link: Link): Page {
  const wording =
    failure instanceof ProtocolFailure
      ? {
          text: 'The link that brought you here is not right. Try again from the app, or tell whoever runs it.',
          detail: failure.message,
        }
      : { text: failure.message };
  return { title: titleOf(failure), body: message({ ...wording, link, code: failure.code, requestId }) };
}
