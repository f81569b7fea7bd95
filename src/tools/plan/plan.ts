import { type ClientUsage, latest, usageOf } from '../../core/clients/usage/index.ts';
import { countSeals } from '../../core/keys/reseal.ts';
import { inSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import type { Database } from '../../platform/store/database.ts';
import { findMasterKeys, readIfCreated } from '../../platform/store/existing.ts';
import { Sealer } from '../../platform/store/sealing.ts';
import { ago, counted } from '../../platform/text/wording.ts';
import { type Difference, differences } from './differences.ts';
import { type Loss, lossesOfClient, lossOfClient } from './losses.ts';

export const RECENT_DAYS = 30;

interface Effect {
  message: string;
  last_used: Date | null;
  breaks: boolean;
}

export interface Plan {
  ok: boolean;
  /** False where there is no database yet, and so no record of use. */
  usage_known: boolean;
  differences: Difference[];
  effects: Effect[];
}

/** Sets a proposed config against the current one and its recorded use. It writes nothing. */
export async function plan(current: Config, proposed: Config): Promise<Plan> {
  const stored = await readIfCreated(current, async (db) => ({
    usage: await usageOf(db, current, [...current.clients.values()]),
    seals: await lostSeals(db, current, proposed),
  }));
  const effects = [
    ...(stored?.seals ?? []),
    ...[...losses(current, proposed, stored?.usage ?? new Map())].map(effectOf),
  ];
  return {
    ok: !effects.some((effect) => effect.breaks),
    usage_known: stored !== undefined,
    differences: differences(current, proposed),
    effects: effects.sort((a, b) => Number(b.breaks) - Number(a.breaks)),
  };
}

function* losses(current: Config, proposed: Config, usage: Map<string, ClientUsage>): Generator<Loss> {
  if (current.issuer !== proposed.issuer) {
    yield { what: 'changes the issuer', use: 'was used', at: latest([...usage.values()].map((one) => one.last_used)) };
  }
  for (const [id, client] of current.clients) {
    const next = proposed.clients.get(id);
    if (next) yield* lossesOfClient({ config: current, client }, { config: proposed, client: next }, usage.get(id));
    else yield lossOfClient(`removes the client \`${id}\``, usage.get(id));
  }
}

function effectOf({ what, use, at }: Loss): Effect {
  if (!at) return { message: `${what}, with no recorded use that this would break`, last_used: null, breaks: false };
  return {
    message: `${what}, which ${use} ${ago(at, 'second')}`,
    last_used: at,
    breaks: at > inSeconds(-RECENT_DAYS * 86_400),
  };
}

async function lostSeals(db: Database, current: Config, proposed: Config): Promise<Effect[]> {
  const [before, after] = [findMasterKeys(current).keys, findMasterKeys(proposed).keys];
  if (before.every((key) => after.includes(key))) return [];
  const counts = await countSeals({ db, sealer: new Sealer(after.length > 0 ? after : before) });
  const lost = counts.unopenable + (after.length > 0 ? 0 : counts.current + counts.old);
  if (lost === 0) return [];
  const message =
    `drops a master key that still seals ${counted(lost, 'value')}; ` +
    'keep it after the new one until `grantor keys reseal` has run';
  return [{ message, last_used: null, breaks: true }];
}
