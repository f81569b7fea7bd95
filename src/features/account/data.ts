import { eventPages } from '../../core/audit/events.ts';
import { listSessions } from '../../core/tokens/user-sessions.ts';
import { deleteUser } from '../../core/users/changes.ts';
import { hasPassword } from '../../core/users/details.ts';
import { factorsOf } from '../../core/users/factors/factors.ts';
import { isLastAdmin } from '../../core/users/last-admin.ts';
import { nameKey } from '../../core/users/names/syntax.ts';
import type { User } from '../../core/users/user.ts';
import type { Config } from '../../platform/config/types.ts';
import { Failure } from '../../platform/http/failure.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { text } from '../../platform/text/catalogue.ts';
import { backLink, showAccountPage } from '../../web/account/frame.ts';
import { formAt, type Gate, redirectTo, type SignedInRequest } from '../../web/account/gate.ts';
import { form } from '../../web/pages/blocks.ts';
import { LAST_ADMIN, NO_SELF_DELETE } from './causes.ts';

/** The newest. The file is built in memory, and an account that a script signs in to can have millions. */
const MAX_EVENTS = 10_000;

/** Columns are named one by one, so that a secret added to a table later stays out of the file. */
const TABLES = {
  passkeys: 'name, transports, created_at, used_at',
  consents: 'client_id, audience, scopes, updated_at',
  grants: 'client_id, audiences, scopes, id_token_claims, userinfo_claims, auth_time, amr, created_at, expires_at',
  links: 'purpose, email, expires_at',
  scim_users: 'upstream, id, resource, created_at, updated_at',
  upstream_links: 'upstream, subject, name, roles, migrated, created_at',
  signed_in_apps: 'client_id',
};

/** Who else acted on the account, and from where, is that person's data. */
async function ownEvents(db: Queryable, userId: string): Promise<unknown[]> {
  const all: unknown[] = [];
  for await (const events of eventPages(db, { userId, limit: MAX_EVENTS })) {
    for (const { at, event, actor, client_id, ip, details } of events) {
      const own = actor === userId || event.startsWith('login.');
      all.push({ at, event, client_id, ip: own ? ip : null, details });
    }
  }
  return all;
}

/** What is stored about a user, without any hash, secret or token. */
export async function exportUser(db: Queryable, user: User): Promise<Record<string, unknown>> {
  const factors = await factorsOf(db, user.id);
  const data: Record<string, unknown> = {
    exported_at: new Date(),
    id: user.id,
    username: user.username,
    email: user.email,
    email_verified: user.emailVerified,
    upstream: user.upstream,
    attributes: user.attributes,
    roles: user.roles,
    created_at: user.createdAt,
    updated_at: user.updatedAt,
    has_password: await hasPassword(db, user.id),
    must_enrol: user.mustEnrol,
    authenticator_app_since: factors.totpSince,
    recovery_codes_left: factors.recoveryCodesLeft,
    sessions: (await listSessions(db, user.id)).map((session) => ({
      user_agent: session.userAgent,
      ip: session.ip,
      amr: session.amr,
      signed_in_at: session.signedInAt,
      used_at: session.usedAt,
      expires_at: session.expiresAt,
    })),
  };
  for (const [table, columns] of Object.entries(TABLES)) {
    data[table] = await db.query(`SELECT ${columns} FROM ${table} WHERE user_id = $1 ORDER BY 1`, [user.id]);
  }
  data.audit_events = await ownEvents(db, user.id);
  return data;
}

const DOWNLOAD = '/account/data';
const DELETE = '/account/delete';
export const DELETED = '/account/deleted';

function offerDownload(request: SignedInRequest): void {
  const offer = form({ ...formAt(request, DOWNLOAD), button: text('account.download') });
  showAccountPage(request, 'download', {}, [offer, backLink(request)]);
}

async function download({ services, ctx, user }: SignedInRequest): Promise<void> {
  const data = await exportUser(services.db, user);
  ctx.attachment('account.json');
  ctx.body = `${JSON.stringify(data, null, 2)}\n`;
}

async function askToDelete(request: SignedInRequest, error?: string): Promise<void> {
  const { services, user, fields } = request;
  if (await isLastAdmin(services.db, services.config, user.id)) {
    return showAccountPage(request, 'last_admin', {}, [backLink(request)]);
  }
  const label = text('delete.label', { username: user.username });
  const field = { name: 'confirm', label, value: fields.get('confirm') ?? '', autocomplete: 'off', error };
  const ask = form({ ...formAt(request, DELETE), fields: [field], button: text('delete.button'), look: 'danger' });
  showAccountPage(request, 'delete', {}, [ask, backLink(request, 'delete.keep')]);
}

async function deleteAccount(request: SignedInRequest): Promise<void> {
  const { services, user, fields } = request;
  if (nameKey(fields.get('confirm') ?? '') !== nameKey(user.username))
    return askToDelete(request, text('delete.wrong'));
  await deleteUser(services.db, user.id, async (tx) => {
    if (await isLastAdmin(tx, services.config, user.id)) throw new Failure(409, 'last_admin', LAST_ADMIN());
  });
  services.announceSignOut();
  redirectTo(request, DELETED);
}

function refuseToDelete(): never {
  throw new Failure(403, 'access_denied', NO_SELF_DELETE());
}

export function addDataPages(gate: Gate, { accounts }: Config): void {
  gate.add(DOWNLOAD, { get: offerDownload, post: download, fresh: true });
  if (accounts.self_delete) gate.add(DELETE, { get: askToDelete, post: deleteAccount, fresh: true });
  else gate.add(DELETE, { get: refuseToDelete, post: refuseToDelete });
}
