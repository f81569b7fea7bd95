import { identify } from '../../core/audit/actor.ts';
import { recordConsent } from '../../core/tokens/consents.ts';
import { findUserById } from '../../core/users/user.ts';
import type { ConsentAsk } from '../../oauth/interactions.ts';
import { text } from '../../platform/text/catalogue.ts';
import { form, showPage, template } from '../pages/blocks.ts';
import { describePermissions } from './permissions.ts';
import { formTo, type LoginRequest } from './steps.ts';

const list = template<{ items: string[] }>(`
<ul><% for (const item of it.items) { %>
<li><%= item %></li><% } %>
</ul>`);

export async function showConsent(step: LoginRequest, { userId, terms }: ConsentAsk): Promise<void> {
  const { db, config } = step.services;
  showPage(
    step,
    'consent',
    { app: step.login.client.client_name, username: (await findUserById(db, userId))?.username },
    list({ items: describePermissions(config, terms) }),
    form({ ...formTo(step, '', { decision: 'allow' }), button: text('consent.allow') }),
    form({ ...formTo(step, '', { decision: 'deny' }), button: text('action.deny'), look: 'quiet' }),
  );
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
