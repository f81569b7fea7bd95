import type { Config } from '../../platform/config/types.ts';
import { hashFault } from '../users/hashes/index.ts';
import type { Note } from './warnings.ts';

/** The config knows only a hash's outline. */
export function unusableSecretHashes({ clients }: Config): Note[] {
  return [...clients.values()].flatMap(({ client_id, client_secret_hash = [] }) =>
    client_secret_hash
      .flatMap((hash) => hashFault(hash) ?? [])
      .map((fault) => ({
        message: `No secret can match the client_secret_hash of ${client_id}. ${fault.replace('password ', '')}`,
        advice: 'Copy the whole hash again, or give the client a client_secret.',
      })),
  );
}
