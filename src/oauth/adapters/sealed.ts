import type { AdapterPayload } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { digest } from '../../platform/store/sealing.ts';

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
