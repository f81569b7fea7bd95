import type { Config } from '../platform/config/types.ts';
import type { Capacity } from '../platform/http/capacity.ts';
import type { Database } from '../platform/store/database.ts';
import type { Sealer } from '../platform/store/sealing.ts';
import type { ShortLived } from '../platform/store/short-lived.ts';
import type { Rechecks } from './admission/rechecks.ts';
import type { Clients } from './clients/clients.ts';
import type { UsageRecorder } from './clients/usage/recorder.ts';
import type { KeyRing } from './keys/ring.ts';
import type { Hasher } from './users/hasher.ts';
import type { SecretGuesses } from './users/throttle/client-secrets.ts';
import type { Throttle } from './users/throttle/throttle.ts';

/** What a request is served with. A change of the config or the keys makes a new one, and leaves this as it is. */
export interface Services {
  config: Config;
  clients: Clients;
  /** For checking a secret. A request keeps the `clients` that its headers met, however long it holds back its body. */
  newestClients: () => Clients;
  ring: KeyRing;
  db: Database;
  sealer: Sealer;
  shortLived: ShortLived;
  capacity: Capacity;
  hasher: Hasher;
  throttle: Throttle;
  rechecks: Rechecks;
  secretGuesses: SecretGuesses;
  usage: UsageRecorder;
  /** Tells the features that sign-ins have ended. Without it, they find out at their next poll. */
  announceSignOut: () => void;
}

/** Those that last from start to stop, with the master key as it was at the start. */
export type ProcessServices = Omit<Services, 'config' | 'clients' | 'ring'>;
