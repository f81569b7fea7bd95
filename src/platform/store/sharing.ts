// Lets the short work of concurrent requests share a connection, a round trip and a commit.
import { withTimeout } from '../concurrency.ts';
import { Unavailable } from '../refusal.ts';
import type { Queryable } from './database.ts';

/** It keeps one transaction short, however many callers arrive at once. */
const MAX_GROUP = 100;
/** A group grows while the one before it is under way, but does not wait out a slow one. */
const PATIENCE_MS = 10;

export type Work<T> = (db: Queryable) => Promise<T>;
type Outcomes = PromiseSettledResult<unknown>[];

/** Runs the works of a group at once, and waits for all of them, so that none is left to send a statement later. */
export function together(works: Work<unknown>[], db: Queryable): Promise<Outcomes> {
  return Promise.allSettled(works.map(async (work) => work(db)));
}

/** Collects works into groups. Each group starts after all of its works arrived, so no answer is older than its question. */
export function grouping(run: (works: Work<unknown>[]) => Promise<Outcomes>): <T>(work: Work<T>) => Promise<T> {
  let open: { works: Work<unknown>[]; outcomes: Promise<Outcomes> } | undefined;
  let underWay: Promise<unknown> | undefined;

  async function start(works: Work<unknown>[]): Promise<Outcomes> {
    if (underWay) await withTimeout(underWay, PATIENCE_MS, () => {});
    await new Promise(setImmediate);
    if (open?.works === works) open = undefined;
    const outcomes = run(works);
    const end = (): void => {
      if (underWay === ended) underWay = undefined;
    };
    const ended = outcomes.then(end, end);
    underWay = ended;
    return outcomes;
  }

  return async <T>(work: Work<T>): Promise<T> => {
    if (!open || open.works.length >= MAX_GROUP) {
      const works: Work<unknown>[] = [];
      open = { works, outcomes: start(works) };
    }
    const place = open.works.push(work) - 1;
    const outcome = (await open.outcomes)[place];
    if (outcome?.status !== 'fulfilled') throw outcome?.reason;
    return outcome.value as T;
  };
}

/** The group's transaction was rolled back, for a lock that one of its works met, or for its fault. */
export class RolledBack extends Error {}

/** For inside the group's transaction, which commits only if every work went through. */
export async function allOrNone(works: Work<unknown>[], tx: Queryable): Promise<Outcomes> {
  const outcomes = await together(works, tx);
  const faults = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason] : []));
  if (faults.length > 0) throw faults.find((fault) => fault instanceof Unavailable) ?? new RolledBack();
  return outcomes;
}
