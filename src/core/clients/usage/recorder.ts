import { createHmac, randomBytes } from 'node:crypto';
import { isLoopbackHost } from '../../../platform/config/address.ts';
import type { Client } from '../../../platform/config/types.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import { digest, type Sealer } from '../../../platform/store/sealing.ts';
import { noteLastUses } from '../store.ts';

// A secret is recorded as an HMAC under a sealed random key. So a dump cannot test a guess at it, and `keys reseal`
// carries the record over to a new master key.

export const USAGE_KEY_PURPOSE = 'usage key';

export function fingerprint(key: Buffer, clientId: string, secretHash: Buffer): string {
  return createHmac('sha256', key).update(secretHash).update(clientId).digest('base64url');
}

/** Undefined when there is none yet, or the master key does not open it. */
export async function readFingerprintKey(db: Queryable, sealer: Sealer): Promise<Buffer | undefined> {
  const [row] = await db.query<{ sealed: Buffer }>('SELECT sealed FROM usage_key');
  return row && sealer.open(row.sealed, USAGE_KEY_PURPOSE);
}

async function ensureFingerprintKey(db: Queryable, sealer: Sealer): Promise<Buffer | undefined> {
  const key = await readFingerprintKey(db, sealer);
  if (key) return key;
  await db.query("INSERT INTO usage_key (id, sealed) VALUES ('secrets', $1) ON CONFLICT DO NOTHING", [
    sealer.seal(randomBytes(32), USAGE_KEY_PURPOSE),
  ]);
  return readFingerprintKey(db, sealer);
}

export const USAGE_FLUSH_MS = 3000;
const BATCH = 1000;

/** `token` and `call` are the client itself: it got a token, or authenticated for something else. */
export type UseKind =
  | 'token'
  | 'call'
  | 'grant_types'
  | 'redirect_uris'
  | 'post_logout_redirect_uris'
  | 'origins'
  | 'scopes'
  | 'apis'
  | 'served'
  | 'keys'
  | 'without'
  | 'secret';

export interface Use {
  client_id: string;
  kind: UseKind;
  value: string;
  used_at: Date;
}

/** Holds last uses in memory until they are written. Every value comes from a client's settings, which bounds them. */
export class UsageRecorder {
  readonly #pending = new Map<string, Use>();

  note(client_id: string, kind: UseKind, value = ''): void {
    this.#pending.set(`${client_id}\n${kind}\n${value}`, { client_id, kind, value, used_at: new Date() });
  }

  noteSecret(clientId: string, secretHash: Buffer): void {
    this.note(clientId, 'secret', secretHash.toString('hex'));
  }

  /** What could not be written stays for the next call. */
  async flush(db: Queryable, sealer: Sealer): Promise<void> {
    const pending = [...this.#pending];
    const hasSecrets = pending.some(([, use]) => use.kind === 'secret');
    const key = hasSecrets ? await ensureFingerprintKey(db, sealer) : undefined;
    const stored = (use: Use): Use => {
      if (use.kind !== 'secret') return use;
      return { ...use, value: key ? fingerprint(key, use.client_id, Buffer.from(use.value, 'hex')) : '' };
    };
    for (let start = 0; start < pending.length; start += BATCH) {
      const batch = pending.slice(start, start + BATCH);
      await write(
        db,
        batch.map(([, use]) => stored(use)),
      );
      await noteLastUses(
        db,
        batch.map(([, use]) => use).filter(({ kind }) => kind === 'token' || kind === 'call'),
      );
      for (const [name, use] of batch) if (this.#pending.get(name) === use) this.#pending.delete(name);
    }
  }
}

/** In the order of the key, so that replicas cannot deadlock. */
async function write(db: Queryable, uses: Use[]): Promise<void> {
  await db.query(
    `INSERT INTO client_usage (id, client_id, kind, value, used_at)
     SELECT DISTINCT ON (id) * FROM unnest($1::bytea[], $2::text[], $3::text[], $4::text[], $5::timestamptz[])
       AS u (id, client_id, kind, value, used_at) ORDER BY id, used_at DESC
     ON CONFLICT (id) DO UPDATE SET used_at = GREATEST(client_usage.used_at, EXCLUDED.used_at)`,
    [
      uses.map((use) => digest(JSON.stringify([use.client_id, use.kind, use.value]))),
      uses.map((use) => use.client_id),
      uses.map((use) => use.kind),
      uses.map((use) => use.value),
      uses.map((use) => use.used_at),
    ],
  );
}

function withoutPort(uri: string): string | undefined {
  const url = URL.parse(uri);
  if (url?.protocol !== 'http:' || !isLoopbackHost(url.hostname)) return undefined;
  url.port = '';
  return url.href;
}

/** The registered URI that stands for the one sent. A native app may use any port on loopback (RFC 8252 7.3). */
export function registeredUri(
  client: Client,
  list: 'redirect_uris' | 'post_logout_redirect_uris',
  sent: string,
): string | undefined {
  const href = URL.parse(sent)?.href;
  const same = client[list].find((uri) => uri === sent) ?? client[list].find((uri) => new URL(uri).href === href);
  const portless = client.application_type === 'native' && withoutPort(sent);
  return same ?? (portless ? client[list].find((uri) => withoutPort(uri) === portless) : undefined);
}
