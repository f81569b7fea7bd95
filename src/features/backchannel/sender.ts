import { randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import type { KeyRing } from '../../core/keys/ring.ts';
import type { Services } from '../../core/services.ts';
import { type Notice, noticeQueue, storedClientsWaiting } from '../../core/users/logout-notices.ts';
import { fetchOutside } from '../../platform/http/outgoing.ts';
import { fetchUntrusted } from '../../platform/http/untrusted.ts';
import { retryTime } from '../../platform/queue.ts';
import { QueueWorker } from '../../platform/queue-worker.ts';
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
/** Half of what `fetchUntrusted` allows, which also has to fetch keys and documents. Many clients can share a host. */
const STORED_IN_FLIGHT = { inAll: 32, perHost: 4 };
const LONGEST_PAUSE_SECONDS = 300;

interface Claimed extends Notice {
  /** Where it goes, if its client is a stored one. */
  hostname?: string;
}

export function logoutSender(host: Host): QueueWorker<Claimed> {
  return new QueueWorker<Claimed>(host.log, {
    claim: (inFlight) => claim(host, inFlight),
    attempt: (notice, signal) => attempt(host, notice, signal),
    timeout: { ms: ANSWER_TIMEOUT_MS, error: () => new Error(`no answer in ${ANSWER_TIMEOUT_MS} ms`) },
    stopGraceMs: 0,
    failure: 'a logout notice could not be updated',
  });
}

async function claim({ db, now }: Host, inFlight: Claimed[]): Promise<Claimed[]> {
  const ofFile = await now().clients.list();
  const apps = ofFile.filter((client) => client.backchannel_logout_uri);
  const room = new Map(apps.map((client) => [client.client_id, IN_FLIGHT_PER_APP]));
  for (const { clientId } of inFlight) room.set(clientId, Math.max(0, (room.get(clientId) ?? 0) - 1));

  const hostnames = new Map<string, string>();
  const busy = inFlight.flatMap(({ hostname }) => hostname ?? []);
  const waiting = await storedClientsWaiting(db, STORED_IN_FLIGHT.perHost);
  const fileIds = new Set(waiting.length > 0 ? ofFile.map(({ client_id }) => client_id) : []);
  for (const { clientId, uri, due } of waiting) {
    const { hostname } = new URL(uri);
    const atHost = busy.filter((other) => other === hostname).length;
    const places = Math.min(due, STORED_IN_FLIGHT.perHost - atHost, STORED_IN_FLIGHT.inAll - busy.length);
    if (places <= 0 || fileIds.has(clientId)) continue;
    room.set(clientId, places);
    hostnames.set(clientId, hostname);
    busy.push(...Array<string>(places).fill(hostname));
  }
  if (room.size === 0) return [];
  return (await noticeQueue.claim(db, room)).map((notice) => ({ ...notice, hostname: hostnames.get(notice.clientId) }));
}

async function attempt({ db, log, now }: Host, notice: Notice, signal: AbortSignal): Promise<void> {
  const about = { client_id: notice.clientId, sub: notice.userId, attempt: notice.attempts };
  const answer = await post(now(), notice, signal).catch((error: Error) => String(error.cause ?? error));
  if (typeof answer === 'number' && answer >= 200 && answer < 300) {
    await noticeQueue.remove(db, notice);
    return log.info(about, 'an app was told of a sign-out');
  }
  // With 400 the app has read the token and refused it, and would do so again.
  const retryAt = answer === 400 ? undefined : retryTime(notice, LONGEST_PAUSE_SECONDS);
  await (retryAt ? noticeQueue.postpone(db, notice, retryAt) : noticeQueue.remove(db, notice));
  log.warn(
    { ...about, reason: typeof answer === 'number' ? `it answered ${answer}` : answer, retry_at: retryAt },
    retryAt ? 'an app could not be told of a sign-out yet' : 'an app was never told of a sign-out',
  );
}

/** The operator wrote the file's URIs, so those may be private. Where one redirects to, they did not. */
async function post({ config, clients, ring }: Services, notice: Notice, signal: AbortSignal): Promise<number> {
  const client = await clients.find(notice.clientId);
  const uri = client?.backchannel_logout_uri;
  if (!uri) throw new Error('it no longer has a backchannel_logout_uri');
  const body = new URLSearchParams({ logout_token: await logoutToken(config.issuer, ring, notice) });
  // Some apps compare the type as text, so it goes without the charset that fetch would add.
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const init = { method: 'POST', headers, body, signal };
  const response = await (client.origin === 'file'
    ? fetchOutside(uri, init)
    : fetchUntrusted(uri, { ...init, allowedHosts: config.client_registration?.allowed_hosts }));
  await response.body?.cancel();
  return response.status;
}
