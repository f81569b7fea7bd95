import { identify } from '../../core/audit/actor.ts';
import { isStranger } from '../../core/clients/clients.ts';
import { isOnDevice } from '../../core/clients/strangers/hosts.ts';
import { claimsByScope } from '../../core/tokens/claims.ts';
import { recordConsent, type Terms } from '../../core/tokens/consents.ts';
import { findUserById } from '../../core/users/user.ts';
import type { ConsentAsk } from '../../oauth/interactions.ts';
import { isWebUri } from '../../platform/config/built-ins.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { type TextKey, text } from '../../platform/text/catalogue.ts';
import { form, type Html, noticeOf, paragraph, showPage, stack, template } from '../pages/blocks.ts';
import { noteUsersWish } from '../pages/languages.ts';
import { formTo, type LoginRequest, notYou } from './steps.ts';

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

/** A stranger chose its own name. Its hosts are all that it cannot make up. */
function aboutStranger({ origin, client_id }: Client, redirectUri: string): Html {
  const url = new URL(redirectUri);
  const host = isWebUri(redirectUri) ? url.host : url.protocol;
  return stack(
    noticeOf(text('consent.unvouched')),
    origin === 'document' && paragraph('consent.described_by', { host: new URL(client_id).host }),
    paragraph(isOnDevice(url) ? 'consent.sent_to_device' : 'consent.sent_to', { host }),
  );
}

export async function showConsent(step: LoginRequest, { userId, terms, redirectUri }: ConsentAsk): Promise<void> {
  const { db, config } = step.services;
  const user = await findUserById(db, userId);
  noteUsersWish(user);
  showPage(
    step,
    'consent',
    { app: step.login.client.client_name, username: user?.username },
    list({ items: describePermissions(config, terms) }),
    isStranger(step.login.client) && aboutStranger(step.login.client, String(redirectUri)),
    form({ ...formTo(step, '', { decision: 'allow' }), button: text('consent.allow') }),
    form({ ...formTo(step, '', { decision: 'deny' }), button: text('action.deny'), look: 'quiet' }),
    notYou(step),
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
