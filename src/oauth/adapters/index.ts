import { type Adapter, type AdapterFactory, errors, type Provider } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { epochSeconds } from '../../platform/clock.ts';
import { digest } from '../../platform/store/sealing.ts';
import { ASSERTION_REFUSED } from '../causes.ts';
import { metadataOf } from '../clients.ts';
import { authenticating, oauthError, settledOf } from '../request.ts';
import { keepForClient } from '../storage-limits.ts';
import { saveRegistered } from '../strangers/registration.ts';
import { deviceAdapter } from './devices.ts';
import { interactionAdapter, pushedRequestAdapter } from './interactions.ts';
import { sessionAdapter } from './sessions.ts';
import { accessTokenAdapter, codeAdapter, grantAdapter, refreshTokenAdapter } from './tokens.ts';

/** Each model gets the calls that the provider makes for it in our set-up. Any other call is a bug, and fails. */
export function adapters(services: Services): AdapterFactory {
  const byModel: Record<string, Partial<Adapter>> = {
    Client: {
      find: (id) => services.clients.find(id).then((client) => client && metadataOf(client)),
      upsert: (id, metadata) => saveRegistered(services, id, metadata),
    },
    Session: sessionAdapter(services),
    Interaction: interactionAdapter(services),
    PushedAuthorizationRequest: pushedRequestAdapter(services),
    Grant: grantAdapter(services),
    AuthorizationCode: codeAdapter(services),
    DeviceCode: deviceAdapter(services),
    RefreshToken: refreshTokenAdapter(services),
    AccessToken: accessTokenAdapter(services),
  };
  return (model) => {
    const unexpected = (call: string) => () => Promise.reject(new Error(`Unexpected adapter call ${model}.${call}`));
    return {
      upsert: unexpected('upsert'),
      find: unexpected('find'),
      findByUid: unexpected('findByUid'),
      findByUserCode: unexpected('findByUserCode'),
      consume: unexpected('consume'),
      destroy: unexpected('destroy'),
      revokeByGrantId: unexpected('revokeByGrantId'),
      ...byModel[model],
    };
  };
}

/** A mark is kept until its assertion expires, so that time has to be bounded. */
const MAX_ASSERTION_SECONDS = 24 * 60 * 60;

/** The provider looks for a mark and then writes one, which lets racing replays through. This is one step. */
export function detectReplaysAtomically(provider: Provider, services: Services): void {
  provider.ReplayDetection.unique = async (issuer, jti, exp) => {
    const ctx = authenticating.getStore();
    if (ctx && settledOf(ctx.req).fault) throw settledOf(ctx.req).fault;
    const seconds = exp - epochSeconds();
    if (!(seconds <= MAX_ASSERTION_SECONDS + 60)) {
      throw oauthError(
        errors.InvalidClientAuth,
        ASSERTION_REFUSED({ reason: 'the assertion is valid for more than 24 hours' }),
      );
    }
    const key = `replay:${digest(JSON.stringify([issuer, jti])).toString('base64url')}`;
    const stay = { key, seconds: Math.max(1, seconds + 1) };
    // An assertion's mark takes room only for a stranger: any other client with a key is one that an operator made.
    return keepForClient(services, { ...stay, kind: 'DPoP proofs' }, () =>
      services.shortLived.claim(key, stay.seconds),
    );
  };
}
