import { type Failure, ProtocolFailure } from '../../platform/http/failure.ts';
import { type TextKey, text } from '../../platform/text/catalogue.ts';
import { type Html, linkButton, template } from './blocks.ts';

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

export const layout = template<
  Page & { language: string; brand: string; stylesheet: string; logo: string | undefined }
>(`
<!doctype html>
<html lang="<%= it.language %>">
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

const failed = template<{ text: string; detail?: string; way: Html; help: string; code: string; requestId: string }>(`
<p><%= it.text %></p>
<% if (it.detail) { %><p class="notice"><code><%= it.detail %></code></p><% } %>
<%~ it.way.html %>
<p class="fine"><%= it.help %><br><code><%= it.code %></code><br><code><%= it.requestId %></code></p>`);

function titleOf({ status, code }: Failure): TextKey {
  if (code === 'expired') return 'error_page.expired';
  if (status === 404) return 'error_page.not_found';
  if (status === 503 || status === 429) return 'error_page.busy';
  return status >= 500 ? 'error_page.ours' : 'error_page.other';
}

export function failurePage(failure: Failure, requestId: string, link: Link): Page {
  const wording =
    failure instanceof ProtocolFailure
      ? { text: text('error_page.bad_link'), detail: failure.message }
      : { text: failure.message };
  const body = failed({
    ...wording,
    way: linkButton(link),
    help: text('error_page.help'),
    code: failure.code,
    requestId,
  });
  return { title: text(titleOf(failure)), body };
}

/** It hides the button, since a code that is posted twice revokes its own tokens. */
export const SUBMIT_SCRIPT = 'document.forms[0].hidden = true;\ndocument.forms[0].submit();\n';

export interface FormPost {
  action: string;
  fields: Record<string, unknown>;
}

const form = template<FormPost & { script: string; intro: string; button: string }>(`
<form method="post" action="<%= it.action %>">
<p><%= it.intro %></p>
<% for (const [name, value] of Object.entries(it.fields)) { %><input type="hidden" name="<%= name %>" value="<%= value %>">
<% } %><button type="submit"><%= it.button %></button>
</form>
<script src="<%= it.script %>"></script>`);

/** Carries an answer to an app that asked for `response_mode=form_post`. */
export function formPostPage(post: FormPost, script: string): Page {
  const body = form({ ...post, script, intro: text('form_post.intro'), button: text('action.continue') });
  return { title: text('form_post.title'), body };
}
