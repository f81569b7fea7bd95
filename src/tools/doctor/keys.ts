import { countSeals } from '../../core/keys/reseal.ts';
import { rotatesAt } from '../../core/keys/schedule.ts';
import { keyIn, type StoredKey } from '../../core/keys/table.ts';
import { inSeconds } from '../../platform/clock.ts';
import type { Algorithm, KeySettings } from '../../platform/config/types.ts';
import type { Database } from '../../platform/store/database.ts';
import { Sealer } from '../../platform/store/sealing.ts';
import { FAULT_SKEW_SECONDS, type Finding, fault, ok, warning } from './finding.ts';

/** A running server rotates within 2 seconds. */
const OVERDUE_SECONDS = 10;

export async function checkSeals(db: Database, masterKeys: string[]): Promise<Finding> {
  const { current, old, unopenable } = await countSeals({ db, sealer: new Sealer(masterKeys) });
  if (unopenable > 0) {
    return fault(
      'master key',
      `It cannot open ${unopenable} of the ${current + old + unopenable} sealed values in the database.`,
      'Set master_key to the key that sealed them, or add that key to the list.',
    );
  }
  if (old > 0) {
    return warning(
      'master key',
      `Values still sealed under an old master key: ${old}. Keep that key in the list.`,
      'Once every replica has the new key first, run `grantor keys reseal`.',
    );
  }
  if (masterKeys.length > 1) {
    return ok(
      'master key',
      'Everything is sealed under the first master key. If that is the new one, the old key can be removed.',
      'Logins in progress can need it for an hour after the new key went first. Keep a copy for older backups.',
    );
  }
  return ok('master key', current > 0 ? 'It opens everything that is sealed.' : 'Nothing is sealed under it yet.');
}

export function checkKeys(keys: StoredKey[], settings: KeySettings): Finding[] {
  if (keys.length === 0) return [ok('keys', 'There are no signing keys yet. The first start makes them.')];
  const algorithms = new Set<Algorithm>(['RS256', settings.algorithm]);
  return [...[...algorithms].map((algorithm) => checkPair(keys, algorithm, settings)), ...checkDates(keys)];
}

function checkPair(keys: StoredKey[], algorithm: Algorithm, settings: KeySettings): Finding {
  const active = keyIn(keys, 'active', algorithm);
  const next = keyIn(keys, 'next', algorithm);
  if (!active && !next) {
    return warning('keys', `There are no ${algorithm} keys yet.`, 'Start a server with this config, which makes them.');
  }
  if (!active || !next) {
    return fault(
      'keys',
      `${algorithm} has no ${active ? 'next' : 'active'} key. Grantor never leaves it so: signing_keys was edited.`,
      `Restore a backup, or delete the ${algorithm} rows of signing_keys and start a server, which makes a new pair.`,
    );
  }
  const due = rotatesAt(keys, active, settings);
  if (inSeconds(OVERDUE_SECONDS, due) < new Date()) {
    return warning(
      'keys',
      `The rotation of the ${algorithm} key is overdue since ${due.toISOString()}.`,
      'A running server rotates by itself: start one, or read its log. `grantor keys rotate` does it now.',
    );
  }
  return ok('keys', `${algorithm} has an active and a next key, and rotates at ${due.toISOString()}.`);
}

function checkDates(keys: StoredKey[]): Finding[] {
  const early = keys.find((key) => key.created_at > inSeconds(FAULT_SKEW_SECONDS));
  if (!early) return [];
  return [
    fault(
      'clock',
      `The key ${early.kid} is dated in the future, at ${early.created_at.toISOString()}.`,
      'This clock is behind, or that of a replica was ahead. Run NTP on all of them; in the second case, ' +
        'replace the key with `grantor keys revoke`, which ends the tokens that it signed.',
    ),
  ];
}
