import type { RefusalRecorder } from '../features/explain/recorder.ts';
import type { Config } from '../platform/config/types.ts';
import type { Capacity } from '../platform/http/capacity.ts';
import type { Database } from '../platform/store/database.ts';
import type { Sealer } from '../platform/store/sealing.ts';
import type { ShortLived } from '../platform/store/short-lived.ts';
import type { Pages } from '../web/pages/pages.ts';
import type { Rechecks } from './admission/rechecks.ts';
import type { UsageRecorder } from './clients/usage/recorder.ts';
import type { KeyRing } from './keys/ring.ts';
import type { Hasher } from './users/hasher.ts';
import type { DomainNameReader, UpstreamCheck } from './users/sign-in.ts';
import type { SecretGuesses } from './users/throttle/client-secrets.ts';
import type { Throttle } from './users/throttle/throttle.ts';

/** What one provider is built from. None of it changes while that provider serves. */
export interface Services {
  config: Config;
  /** For checking a secret. A request keeps the `config` that its headers met, however long it holds back its body. */
  newestConfig: () => Config;
  ring: KeyRing;
  db: Database;
  sealer: Sealer;
  shortLived: ShortLived;
  capacity: Capacity;
  hasher: Hasher;
  throttle: Throttle;
  rechecks: Rechecks;
  checkUpstream: UpstreamCheck;
  readDomainName: DomainNameReader;
  secretGuesses: SecretGuesses;
  usage: UsageRecorder;
  refusals: RefusalRecorder;
  pages: Pages;
  /** Returns at once. Without it, the notices of a sign-out wait for the next poll. */
  announceSignOut: () => void;
}
