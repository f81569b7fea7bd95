import { text } from '../../platform/text/catalogue.ts';
import { template } from './blocks.ts';
import type { Page } from './frame.ts';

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
