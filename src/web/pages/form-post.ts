import type { Page } from './frame.ts';
import { template } from './template.ts';

/** It hides the button, since a code that is posted twice revokes its own tokens. */
export const SUBMIT_SCRIPT = 'document.forms[0].hidden = true;\ndocument.forms[0].submit();\n';

export interface FormPost {
  action: string;
  fields: Record<string, unknown>;
}

const form = template<FormPost & { script: string }>(`
<form method="post" action="<%= it.action %>">
<p>Select Continue to finish.</p>
<% for (const [name, value] of Object.entries(it.fields)) { %><input type="hidden" name="<%= name %>" value="<%= value %>">
<% } %><button type="submit">Continue</button>
</form>
<script src="<%= it.script %>"></script>`);

/** Carries an answer to an app that asked for `response_mode=form_post`. */
export function formPostPage(post: FormPost, script: string): Page {
  return { title: 'Returning to the app', body: form({ ...post, script }) };
}
