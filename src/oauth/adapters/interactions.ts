import { type Adapter, type AdapterPayload, errors, Provider } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { epochSeconds } from '../../platform/clock.ts';
import { exchangeOf, siteOf } from '../../platform/http/exchange.ts';
import { digest } from '../../platform/store/sealing.ts';
import { BAD_REQUEST_URI } from '../causes.ts';
import { currentRequest, oauthError } from '../request.ts';
import { keepForClient, refuseOversized, storedBytes } from '../storage-limits.ts';

/** Short-lived records of one kind. They hold their own ids, which are secret, so they are sealed and found by hash. */
export function sealedRecords({ shortLived, sealer }: Services, kind: string) {
  const keyOf = (id: string): string => `${kind}:${digest(id).toString('base64url')}`;
  return {
    keyOf,
    async find(id: string): Promise<AdapterPayload | undefined> {
      const sealed = await shortLived.get(keyOf(id));
      const plain = sealed && sealer.open(sealed, keyOf(id));
      return plain && JSON.parse(plain.toString());
    },
    save: (id: string, payload: AdapterPayload, seconds = 0) =>
      shortLived.set(keyOf(id), sealer.seal(JSON.stringify(payload), keyOf(id)), Math.max(1, seconds)),
  };
}

export const INTERACTION_SECONDS = 60 * 60;

/** A finished login stays a moment longer, so that the second half of a double click still finds it. */
const DOUBLE_CLICK_SECONDS = 10;

/** Logins in progress. */
export function interactionAdapter(services: Services): Partial<Adapter> {
  const { keyOf, find, save } = sealedRecords(services, 'interaction');
  return {
    find,

    async upsert(id, payload, seconds) {
      const { ctx } = Provider;
      const before = ctx?.oidc?.entities.Interaction;
      // Only the provider begins a login. The pages change one that has its place.
      if (!ctx?.oidc || before?.jti === id) return save(id, payload, seconds);
      if (!before) refuseOversized(payload.params, payload);
      // Whoever has signed in is counted apart, so that no flood keeps them from the consent page.
      const user = payload.session?.accountId;
      const stay = { key: keyOf(id), seconds: INTERACTION_SECONDS, bytes: storedBytes(payload) };
      await services.capacity.keep(
        { ...stay, kind: user ? 'prompts' : 'sign-ins', holder: user ?? siteOf(exchangeOf(ctx).ip) },
        () => save(id, payload, seconds),
      );
    },

    /** What stays has no result, so a copy of the cookies cannot collect the same sign-in again. */
    async destroy(id) {
      const ended = currentRequest().oidc.entities.Interaction;
      const prompt = ended && {
        ...ended.prompt,
        details: { ...ended.prompt.details, proof: undefined, finished: true },
      };
      await save(id, { ...ended, prompt, result: undefined }, DOUBLE_CLICK_SECONDS);
      // Anyone can end a login with no result, and keep its remains by asking again.
      if (!ended?.session && !ended?.result?.login) return;
      services.capacity.release('sign-ins', keyOf(id));
      services.capacity.release('prompts', keyOf(id));
    },
  };
}

/** A pushed request opens logins for a minute, so that a reload is harmless, and only one of them gets a code. */
export function pushedRequestAdapter(services: Services): Partial<Adapter> {
  const { keyOf, find, save } = sealedRecords(services, 'pushed');
  // The provider checks single use only for a record that it still finds when the sign-in and the consent have ended.
  const seconds = 2 * INTERACTION_SECONDS;
  const thisLogin = (): string | undefined => currentRequest().oidc.entities.Interaction?.cid;
  const isDoubleClick = (use?: { login?: string; at: number }): boolean =>
    use?.login !== undefined && use.login === thisLogin() && epochSeconds() - use.at <= DOUBLE_CLICK_SECONDS;
  return {
    async upsert(id, payload) {
      refuseOversized(currentRequest().oidc.params);
      const stay = { key: keyOf(id), seconds, bytes: storedBytes(payload) };
      await keepForClient(services, { ...stay, kind: 'pushed requests' }, () => save(id, payload, seconds));
    },

    async find(id) {
      const found = await find(id);
      return found && { ...found, consumed: found.consumed !== undefined && !isDoubleClick(found.consumed) };
    },

    async consume(id) {
      const found = await find(id);
      if (isDoubleClick(found?.consumed)) return;
      if (!found || !(await services.shortLived.claim(`used:${keyOf(id)}`, seconds))) {
        throw oauthError(
          errors.InvalidRequestUri,
          BAD_REQUEST_URI({ reason: 'request_uri is invalid, expired, or was already used' }),
        );
      }
      await save(id, { ...found, consumed: { login: thisLogin(), at: epochSeconds() } }, seconds);
      services.capacity.release('pushed requests', keyOf(id));
    },
  };
}
