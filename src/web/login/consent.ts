import { identify } from '../../core/audit/actor.ts';
import { recordConsent } from '../../core/tokens/consents.ts';
import { findUserById } from '../../core/users/user.ts';
import type { ConsentAsk } from '../../oauth/interactions.ts';
import { form } from '../pages/forms.ts';
import { type Html, template } from '../pages/template.ts';
import { describePermissions } from './permissions.ts';
import { formTo, type Step } from './steps.ts';

const consent = template<{ username: string; permissions: string[]; allow: Html; deny: Html }>(`
<p>You are signed in as <strong><%= it.username %></strong>. The app will be able to:</p>
<ul><% for (const permission of it.permissions) { %>
<li><%= permission %></li><% } %>
</ul>
<%~ it.allow.html %>
<%~ it.deny.html %>`);

export async function showConsent(step: Step, { userId, terms }: ConsentAsk): Promise<void> {
  const { parts, ctx, login } = step;
  const body = consent({
    username: (await findUserById(parts.db, userId))?.username ?? '',
    permissions: describePermissions(parts.config, terms),
    allow: form({ ...formTo(step, '', { decision: 'allow' }), button: 'Allow' }),
    deny: form({ ...formTo(step, '', { decision: 'deny' }), button: 'Deny', look: 'quiet' }),
  });
  parts.pages.show(ctx, { title: `Allow ${login.client.client_name} access?`, body });
}

export async function submitConsent({ parts, login, fields }: Step, { userId, terms }: ConsentAsk): Promise<void> {
  if (fields.get('decision') !== 'allow') return login.denied();
  identify({ user: userId });
  await recordConsent(parts.db, userId, login.client.client_id, terms);
  return login.consented();
}
