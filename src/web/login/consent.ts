import { identify } from '../../core/audit/actor.ts';
import { recordConsent } from '../../core/tokens/consents.ts';
import { findUserById } from '../../core/users/user.ts';
import type { ConsentAsk } from '../../oauth/interactions.ts';
import { form } from '../pages/forms.ts';
import { type Html, template } from '../pages/template.ts';
import { describePermissions } from './permissions.ts';
import { formTo, type LoginRequest } from './steps.ts';

const consent = template<{ username: string; permissions: string[]; allow: Html; deny: Html }>(`
<p>You are signed in as <strong><%= it.username %></strong>. The app will be able to:</p>
<ul><% for (const permission of it.permissions) { %>
<li><%= permission %></li><% } %>
</ul>
<%~ it.allow.html %>
<%~ it.deny.html %>`);

export async function showConsent(step: LoginRequest, { userId, terms }: ConsentAsk): Promise<void> {
  const { services, ctx, login } = step;
  const body = consent({
    username: (await findUserById(services.db, userId))?.username ?? '',
    permissions: describePermissions(services.config, terms),
    allow: form({ ...formTo(step, '', { decision: 'allow' }), button: 'Allow' }),
    deny: form({ ...formTo(step, '', { decision: 'deny' }), button: 'Deny', look: 'quiet' }),
  });
  services.pages.show(ctx, { title: `Allow ${login.client.client_name} access?`, body });
}

export async function submitConsent(
  { services, login, fields }: LoginRequest,
  { userId, terms }: ConsentAsk,
): Promise<void> {
  if (fields.get('decision') !== 'allow') return login.denied();
  identify({ user: userId });
  await recordConsent(services.db, userId, login.client.client_id, terms);
  return login.consented();
}
