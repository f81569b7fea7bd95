import { type Failure, ProtocolFailure } from '../../platform/http/failure.ts';
import { type TextKey, text } from '../../platform/text/catalogue.ts';
import type { Language } from '../../platform/text/language.ts';
import type { AssetUrls } from './assets.ts';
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

interface Frame extends AssetUrls {
  language: Pick<Language, 'tag' | 'direction' | 'name'>;
  brand: string;
  /** Whether the brand's name is written out. If not, it is the logo's `alt`. */
  named: boolean;
  links: Link[];
  languages: (Link & { tag: string })[];
}

const frame = template<Page & Frame & { labels: Record<string, string> }>(`
<!doctype html>
<html lang="<%= it.language.tag %>"<% if (it.language.direction === 'rtl') { %> dir="rtl"<% } %>>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title><%= it.title %> · <%= it.brand %></title>
<% for (const href of [it.stylesheet, it.shell?.stylesheet, it.theme].filter(Boolean)) { %><link rel="stylesheet" href="<%= href %>">
<% } %><link rel="icon" href="<%= it.favicon %>">
</head>
<body>
<header><% if (it.logo) { %><picture><% if (it.darkLogo) { %><source srcset="<%= it.darkLogo %>" media="(prefers-color-scheme: dark)"><% } %><img src="<%= it.logo %>" alt="<%= it.named ? '' : it.brand %>"></picture><% } %><%= it.named ? it.brand : '' %><%~ it.shell?.navigation.html ?? '' %></header>
<main<% if (it.wide) { %> class="wide"<% } %>>
<h1><%= it.title %></h1>
<%~ it.body.html %>
</main>
<% if (!it.shell && it.links.length + it.languages.length > 0) { %><footer>
<% for (const link of it.links) { %><a href="<%= link.href %>" rel="noreferrer"><%= link.text %></a>
<% } if (it.languages.length > 0) { %><details><summary><span class="unseen"><%= it.labels.language %>: </span><%= it.language.name %></summary><div>
<% for (const link of it.languages) { %><a href="<%= link.href %>" lang="<%= link.tag %>" rel="nofollow"><%= link.text %></a>
<% } %></div></details>
<% } %></footer>
<% } if (it.body.html.includes('<div class="secret">')) { %><script src="<%= it.passwordScript %>" data-show="<%= it.labels.show %>" data-hide="<%= it.labels.hide %>" data-caps="<%= it.labels.caps %>"></script>
<% } %></body>
</html>`);

export function layout(page: Page, around: Frame): Html {
  const [show, hide, caps] = [text('field.show'), text('field.hide'), text('field.caps_lock')];
  return frame({ ...page, ...around, labels: { show, hide, caps, language: text('footer.language') } });
}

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
