import { type ClientUsage, latest, usageOf } from '../../core/clients/usage/index.ts';
import { countSeals } from '../../core/keys/reseal.ts';
import { inSeconds } from '../../platform/clock.ts';
import type { Config } from '../../platform/config/types.ts';
import type { Database } from '../../platform/store/database.ts';
import { findMasterKeys, readIfCreated } from '../../platform/store/open.ts';
import { Sealer } from '../../platform/store/sealing.ts';
import { ago, counted } from '../../platform/text/wording.ts';
import { type Difference, differences } from './differences.ts';
import { lossesOfClient, lossOfClient, type NamedLoss, named } from './losses.ts';
import { lossesOfStored } from './stored.ts';
import { lostSubjects } from './subjects.ts';

export const RECENT_DAYS = 30;

export interface Effect {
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
    ofStored: await lossesOfStored(db, current, proposed),
    lost: [...(await lostSeals(db, current, proposed)), ...(await lostSubjects(db, current, proposed))],
  }));
  const effects = [
    ...(stored?.lost ?? []),
    ...[...losses(current, proposed, stored?.usage ?? new Map()), ...(stored?.ofStored ?? [])].map(effectOf),
  ];
  return {
    ok: !effects.some((effect) => effect.breaks),
    usage_known: stored !== undefined,
    differences: differences(current, proposed),
    effects: effects.sort((a, b) => Number(b.breaks) - Number(a.breaks)),
  };
}

function* losses(current: Config, proposed: Config, usage: Map<string, ClientUsage>): Generator<NamedLoss> {
  if (current.issuer !== proposed.issuer) {
    yield { what: 'changes the issuer', use: 'was used', at: latest([...usage.values()].map((one) => one.last_used)) };
  }
  for (const [id, client] of current.clients) {
    const next = proposed.clients.get(id);
    const lost = next
      ? lossesOfClient({ config: current, client }, { config: proposed, client: next }, usage.get(id))
      : [lossOfClient((name) => `removes ${name}`, usage.get(id))];
    for (const loss of lost) yield named(loss, `the client \`${id}\``);
  }
}

function effectOf({ what, use, at }: NamedLoss): Effect {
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
