import { errors } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { DEVICE_CODE_USED } from '../causes.ts';
import { POLL_SECONDS } from '../device-settings.ts';
import { deviceIdOf, useDevice } from '../device-table.ts';
import type { GrantHandler } from '../internals.ts';
import { liveGrantOf, oauthError, textParam } from '../request.ts';
import { addRefreshToken } from './refresh.ts';

/** Well under the interval, since the network can bunch up polls that were sent on time. */
const TOO_FAST_SECONDS = POLL_SECONDS / 2;

/**
 * Slows a device down only while its answer is pending. The code is used up last, together with the refresh token,
 * so that a request which fails leaves it usable. A loser revokes nothing: polls overlap, and the code passes no browser.
 */
export function withPolling({ db, config, shortLived }: Services, answer: GrantHandler): GrantHandler {
  return async (ctx) => {
    const id = deviceIdOf(textParam(ctx, 'device_code') ?? '');
    try {
      await answer(ctx);
    } catch (error) {
      if (!(error instanceof errors.AuthorizationPending)) throw error;
      throw (await shortLived.claim(`poll:${id}`, TOO_FAST_SECONDS)) ? error : new errors.SlowDown();
    }
    const { grant } = liveGrantOf(ctx);
    await db.transaction(async (tx) => {
      if (!(await useDevice(tx, id, grant.id))) throw oauthError(errors.InvalidGrant, DEVICE_CODE_USED());
      await addRefreshToken(tx, config, ctx);
    });
  };
}
