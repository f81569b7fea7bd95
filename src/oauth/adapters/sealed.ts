import type { AdapterPayload } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { digest } from '../../platform/store/sealing.ts';

export interface SealedRecords {
  keyOf(id: string): string;
  find(id: string): Promise<AdapterPayload | undefined>;
  save(id: string, payload: AdapterPayload, seconds?: number): Promise<void>;
}

/** Short-lived records of one kind. They hold their own ids, which are secret, so they are sealed and found by hash. */
export function sealedRecords({ shortLived, sealer }: Services, kind: string): SealedRecords {
  const keyOf = (id: string): string => `${kind}:${digest(id).toString('base64url')}`;
  return {
    keyOf,
    async find(id) {
      const sealed = await shortLived.get(keyOf(id));
      const plain = sealed && sealer.open(sealed, keyOf(id));
      return plain && JSON.parse(plain.toString());
    },
    save: (id, payload, seconds = 0) =>
      shortLived.set(keyOf(id), sealer.seal(JSON.stringify(payload), keyOf(id)), Math.max(1, seconds)),
  };
}
