import { createHmac } from 'node:crypto';
import { errors } from 'oidc-provider';
import type { Services } from '../core/services.ts';
import {
  GRANT_COLUMNS,
  GRANT_TABLES,
  type GrantRow,
  type Inactive,
  type StoredGrant,
  saveGrant,
  storedGrant,
} from '../core/tokens/grants.ts';
import { inSeconds } from '../platform/clock.ts';
import { Unavailable } from '../platform/refusal.ts';
import type { Queryable } from '../platform/store/database.ts';
import { digest } from '../platform/store/sealing.ts';
import { PARAMETERS_TOO_LARGE } from './causes.ts';
import { DEVICE_SECONDS } from './device-settings.ts';
import { oauthError } from './request.ts';
import { keepForClient } from './storage-limits.ts';

/** How long after its end a device code still gets `expired_token`, and not `invalid_grant`. */
const REMEMBERED_SECONDS = 10 * 60;
/** Anyone can start a request for a public client, so what it stores has to be small. */
const MAX_PARAMS_BYTES = 4096;

/** A device's request for access. */
export interface Device {
  id: string;
  clientId: string;
  params: Record<string, unknown>;
  state: 'pending' | 'denied' | 'approved' | 'used';
  endsAt: Date;
}

interface DeviceRow extends Omit<Device, 'params'> {
  params: Buffer;
}

export function deviceIdOf(deviceCode: string): string {
  return digest(deviceCode).toString('hex');
}

/** One for each master key, the current one first. */
function userCodeHashes({ sealer }: Services, userCode: string): Buffer[] {
  return sealer.derive('user codes').map((key) => createHmac('sha256', key).update(userCode).digest());
}

export async function saveDevice(services: Services, device: Omit<Device, 'state'>, userCode: string): Promise<void> {
  const { id, clientId, params, endsAt } = device;
  const sealed = services.sealer.seal(JSON.stringify(params), `device ${id}`);
  if (sealed.length > MAX_PARAMS_BYTES)
    throw oauthError(errors.InvalidRequest, PARAMETERS_TOO_LARGE({ limit: '4 KiB' }));
  const seconds = DEVICE_SECONDS + REMEMBERED_SECONDS;
  const rows = await keepForClient(services, { kind: 'device requests', key: id, seconds }, () =>
    services.db.query(
      `INSERT INTO devices (id, user_code_hash, client_id, params, ends_at, expires_at)
     VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING RETURNING 1`,
      [id, userCodeHashes(services, userCode)[0], clientId, sealed, endsAt, inSeconds(REMEMBERED_SECONDS, endsAt)],
    ),
  );
  if (rows.length === 0) throw new Unavailable('the new user code is one that another device has');
}

async function findWhere({ db, sealer }: Services, condition: string, value: unknown): Promise<Device | undefined> {
  const [row] = await db.query<DeviceRow>(
    `SELECT id, client_id AS "clientId", params, state, ends_at AS "endsAt" FROM devices WHERE ${condition}`,
    [value],
  );
  const params = row && sealer.open(row.params, `device ${row.id}`);
  return row && params && { ...row, params: JSON.parse(params.toString()) };
}

export function findDevice(services: Services, id: string): Promise<Device | undefined> {
  return findWhere(services, 'id = $1', id);
}

export function findDeviceByUserCode(services: Services, userCode: string): Promise<Device | undefined> {
  return findWhere(services, 'user_code_hash = ANY ($1)', userCodeHashes(services, userCode));
}

export async function grantOfDevice(db: Queryable, id: string): Promise<StoredGrant | Inactive> {
  const [row] = await db.query<GrantRow>(
    `SELECT ${GRANT_COLUMNS} FROM ${GRANT_TABLES} JOIN devices d ON d.grant_id = g.id WHERE d.id = $1`,
    [id],
  );
  return storedGrant(row);
}

/** The first decision stands. False, with no grant stored, if there has been one or the user is gone. */
export function approveDevice({ db }: Services, id: string, live: StoredGrant, grantExpiresAt: Date): Promise<boolean> {
  return db.transaction(async (tx) => {
    const pending = await tx.query("SELECT FROM devices WHERE id = $1 AND state = 'pending' FOR UPDATE", [id]);
    if (pending.length === 0 || !(await saveGrant(tx, live, grantExpiresAt))) return false;
    await tx.query("UPDATE devices SET state = 'approved', grant_id = $2 WHERE id = $1", [id, live.grant.id]);
    return true;
  });
}

/** False if it has been approved. */
export async function denyDevice(db: Queryable, id: string): Promise<boolean> {
  const rows = await db.query("UPDATE devices SET state = 'denied' WHERE id = $1 AND grant_id IS NULL RETURNING 1", [
    id,
  ]);
  return rows.length === 1;
}

/** True for exactly one of any number of racing callers. */
export async function useDevice(db: Queryable, id: string, grantId: string): Promise<boolean> {
  const rows = await db.query(
    // The grant is locked before its device, in the order that deleting the grant takes.
    `UPDATE devices SET state = 'used'
     WHERE id = $1 AND state = 'approved' AND grant_id = (SELECT id FROM grants WHERE id = $2 FOR KEY SHARE) RETURNING 1`,
    [id, grantId],
  );
  return rows.length === 1;
}
