import type { Queryable } from './database.ts';

/** It keeps one query's size and time small, however many callers arrive at once. */
const MAX_BATCH = 500;

interface Batch<Question, Answer> {
  /** Each different question, and its place in the query. */
  places: Map<Question, number>;
  answers: Promise<Answer[]>;
}

/**
 * Joins the look-ups of one turn of the event loop into one call of `ask`, which answers in the order it was asked.
 * The call starts after all of them arrived, so no answer is older than its question. A repeated question is asked once.
 * With `gapMs`, a batch stays open until that long after the call before it.
 */
export function batchLookUps<Question, Answer>(
  ask: (questions: Question[]) => Promise<Answer[]>,
  gapMs = 0,
): (question: Question) => Promise<Answer> {
  let open: Batch<Question, Answer> | undefined;
  let nextCallAt = 0;

  function newBatch(): Batch<Question, Answer> {
    const places = new Map<Question, number>();
    const wait = nextCallAt - performance.now();
    const answers = new Promise((resolve) => (wait > 0 ? setTimeout(resolve, wait) : setImmediate(resolve))).then(
      () => {
        nextCallAt = performance.now() + gapMs;
        if (open?.places === places) open = undefined;
        return ask([...places.keys()]);
      },
    );
    return { places, answers };
  }

  return (question) => {
    if (!open || open.places.size >= MAX_BATCH) open = newBatch();
    const { places, answers } = open;
    const place = places.get(question) ?? places.size;
    places.set(question, place);
    return answers.then((all) => {
      const answer = all[place];
      if (answer === undefined) throw new Error('A batched look-up got too few answers');
      return answer;
    });
  };
}

/** The same, with batches of their own for each database. */
export function batchedIn<Question, Answer>(
  ask: (db: Queryable, questions: Question[]) => Promise<Answer[]>,
): (db: Queryable, question: Question) => Promise<Answer> {
  const byDatabase = new WeakMap<Queryable, (question: Question) => Promise<Answer>>();
  return (db, question) => {
    const lookUp = byDatabase.get(db) ?? batchLookUps((questions: Question[]) => ask(db, questions));
    byDatabase.set(db, lookUp);
    return lookUp(question);
  };
}
