import { identify } from '../../core/audit/actor.ts';
import { claimsByScope } from '../../core/tokens/claims.ts';
import { recordConsent, type Terms } from '../../core/tokens/consents.ts';
import { findUserById } from '../../core/users/user.ts';
import type { ConsentAsk } from '../../oauth/interactions.ts';
import type { Config } from '../../platform/config/types.ts';
import { type TextKey, text } from '../../platform/text/catalogue.ts';
import { form, showPage, template } from '../pages/blocks.ts';
import { formTo, type LoginRequest } from './steps.ts';

const STANDARD = new Map<string, TextKey>([
  ['openid', 'scope.openid'],
  ['profile', 'scope.profile'],
  ['email', 'scope.email'],
  ['address', 'scope.address'],
  ['phone', 'scope.phone'],
  ['roles', 'scope.roles'],
  ['groups', 'scope.roles'],
  ['offline_access', 'scope.offline_access'],
]);

/** The lines of the consent page: each scope, in words. */
export function describePermissions(config: Config, { audiences, scopes }: Terms): string[] {
  const apis = audiences.flatMap((audience) => config.apis.get(audience) ?? []);
  const describe = (scope: string): string[] | string => {
    const ofApis = apis.flatMap((api) => api.scopes.get(scope) ?? []).map(({ description }) => description ?? scope);
    if (ofApis.length > 0) return ofApis;
    return text(STANDARD.get(scope) ?? 'scope.claims', {
      claims: claimsByScope(config).get(scope)?.join(', ') ?? scope,
    });
  };
  // An API may go by roles alone, and then no scope tells the user that the app can call it.
  const unnamed = apis.filter((api) => !scopes.some((scope) => api.scopes.has(scope)));
  const lines = [
    ...scopes.filter((scope) => scope !== 'offline_access').flatMap(describe),
    ...unnamed.map((api) => text('scope.api', { api: api.id })),
    // Last, since it speaks of all the others.
    ...scopes.filter((scope) => scope === 'offline_access').flatMap(describe),
  ];
  return [...new Set(lines)];
}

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
