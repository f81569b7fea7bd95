import { type Adapter, type AdapterPayload, errors } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { epochSeconds, fromEpochSeconds, inSeconds } from '../../platform/clock.ts';
import { DEVICE_CODE_ENDED, DEVICE_CODE_USED, INTERACTION_EXPIRED } from '../causes.ts';
import {
  approveDevice,
  type Device,
  denyDevice,
  deviceIdOf,
  findDevice,
  grantOfDevice,
  saveDevice,
} from '../device-table.ts';
import { sourceRecord } from '../grant-record.ts';
import { currentRequest, liveGrantOf, oauthError } from '../request.ts';
import { keep } from './tokens.ts';

function record({ id, clientId, params, state, endsAt }: Device): AdapterPayload {
  const denial = { error: 'access_denied', errorDescription: 'the user did not allow access, or may not use this app' };
  return { jti: id, clientId, params, exp: epochSeconds(endsAt), ...(state === 'denied' && denial) };
}

/** Only the device knows its code. To the browser's side of the flow, a record's `jti` is the row's id. */
export function deviceAdapter(services: Services): Partial<Adapter> {
  const { db } = services;

  async function findForToken(deviceCode: string): Promise<AdapterPayload | undefined> {
    const device = await findDevice(services, deviceIdOf(deviceCode));
    if (!device)
      return keep<never>(services, {
        inactive: DEVICE_CODE_ENDED({ reason: 'the device code is unknown, or its grant has ended' }),
      });
    if (device.state === 'used') return keep<never>(services, { inactive: DEVICE_CODE_USED() });
    if (device.state !== 'approved' || device.endsAt <= new Date()) return record(device);
    const live = await keep(services, await grantOfDevice(db, device.id));
    return live && { ...record(device), ...sourceRecord(live) };
  }

  return {
    async find(id) {
      if (currentRequest().oidc.route === 'token') return findForToken(id);
      const device = await findDevice(services, id);
      return device && record(device);
    },

    async upsert(id, { clientId, params = {}, userCode, exp, error }) {
      const endsAt = fromEpochSeconds(Number(exp));
      if (userCode)
        return saveDevice(services, { id: deviceIdOf(id), clientId: String(clientId), params, endsAt }, userCode);
      if (error) {
        // The provider would end the request at any error, an outage or a lost cookie too. Those can be tried again.
        if (error === 'access_denied') await denyDevice(db, id);
        return;
      }
      const live = liveGrantOf(currentRequest());
      // The browser may be a borrowed one, and the device cannot see its session end.
      const unbound = {
        ...live,
        grant: { ...live.grant, sessionUid: null, sid: undefined, approvedIn: live.grant.sid },
      };
      if (!(await approveDevice(services, id, unbound, inSeconds(live.client.access_ttl, endsAt)))) {
        throw oauthError(
          errors.SessionNotFound,
          INTERACTION_EXPIRED({ reason: 'the device code was already decided on' }),
        );
      }
    },

    // `grants/index.ts` uses the code up, once its tokens are ready.
    consume: async () => {},
    // The row goes with its grant.
    revokeByGrantId: async () => {},
  };
}
