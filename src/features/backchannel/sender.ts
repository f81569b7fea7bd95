import { randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import type { KeyRing } from '../../core/keys/ring.ts';
import type { Services } from '../../core/services.ts';
import { claimNotices, type Notice, postponeNotice, removeNotice } from '../../core/users/logout-notices.ts';
import { fetchOutside } from '../../platform/http/outgoing.ts';
import { QueueWorker, retryTime } from '../../platform/queue-worker.ts';
import type { Host } from '../../web/feature.ts';

const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';

/** Signed like an ID token, since an app checks both with the same settings. Each attempt gets a fresh one. */
async function logoutToken(issuer: string, ring: KeyRing, { clientId, userId, sid }: Notice): Promise<string> {
  const key = [...ring.keys.values()].find(({ algorithm, privateJwk }) => algorithm === 'RS256' && privateJwk);
  if (!key?.privateJwk) throw new Error('There is no active RS256 key');
  return new SignJWT({ events: { [LOGOUT_EVENT]: {} }, sid: sid ?? undefined })
    .setProtectedHeader({ alg: 'RS256', typ: 'logout+jwt', kid: key.kid })
    .setIssuer(issuer)
    .setAudience(clientId)
    .setSubject(userId)
    .setJti(randomUUID())
    .setIssuedAt()
    .setExpirationTime('2 minutes')
    .sign({ ...key.privateJwk });
}

/** How soon a server finds a notice that a command has left, or a retry that has come due. */
export const NOTICE_POLL_MS = 500;
const ANSWER_TIMEOUT_MS = 5000;
/** Each app has its own allowance, so one that hangs holds up no other. */
const IN_FLIGHT_PER_APP = 8;
const LONGEST_PAUSE_SECONDS = 300;

export function logoutSender(host: Host): QueueWorker<Notice> {
  return new QueueWorker(host.log, {
    claim: (inFlight) => claim(host, inFlight),
    attempt: (notice, signal) => attempt(host, notice, signal),
    timeout: { ms: ANSWER_TIMEOUT_MS, error: () => new Error(`no answer in ${ANSWER_TIMEOUT_MS} ms`) },
    stopGraceMs: 0,
    failure: 'a logout notice could not be updated',
  });
}

async function claim({ db, now }: Host, inFlight: Notice[]): Promise<Notice[]> {
  const apps = (await now().clients.list()).filter((client) => client.backchannel_logout_uri);
  if (apps.length === 0) return [];
  const room = new Map(apps.map((client) => [client.client_id, IN_FLIGHT_PER_APP]));
  for (const { clientId } of inFlight) room.set(clientId, Math.max(0, (room.get(clientId) ?? 0) - 1));
  return claimNotices(db, room);
}

async function attempt({ db, log, now }: Host, notice: Notice, signal: AbortSignal): Promise<void> {
  const about = { client_id: notice.clientId, sub: notice.userId, attempt: notice.attempts };
  const answer = await post(now(), notice, signal).catch((error: Error) => String(error.cause ?? error));
  if (typeof answer === 'number' && answer >= 200 && answer < 300) {
    await removeNotice(db, notice);
    return log.info(about, 'an app was told of a sign-out');
  }
  // With 400 the app has read the token and refused it, and would do so again.
  const retryAt = answer === 400 ? undefined : retryTime(notice, LONGEST_PAUSE_SECONDS);
  await (retryAt ? postponeNotice(db, notice, retryAt) : removeNotice(db, notice));
  log.warn(
    { ...about, reason: typeof answer === 'number' ? `it answered ${answer}` : answer, retry_at: retryAt },
    retryAt ? 'an app could not be told of a sign-out yet' : 'an app was never told of a sign-out',
  );
}

/** The operator wrote the URI, so it may be private. Where it redirects to, they did not. */
async function post({ config, clients, ring }: Services, notice: Notice, signal: AbortSignal): Promise<number> {
  const uri = (await clients.find(notice.clientId))?.backchannel_logout_uri;
  if (!uri) throw new Error('its backchannel_logout_uri has left the config');
  const body = new URLSearchParams({ logout_token: await logoutToken(config.issuer, ring, notice) });
  // Some apps compare the type as text, so it goes without the charset that fetch would add.
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const response = await fetchOutside(uri, { method: 'POST', headers, body, signal });
  await response.body?.cancel();
  return response.status;
}
