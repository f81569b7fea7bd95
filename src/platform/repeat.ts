import type { Logger } from 'pino';

/**
 * Runs `work` again and again with a pause between, never two at once. A failure is reported and the next run
 * goes ahead. The function that is returned stops it, and resolves once a run in progress has ended.
 */
export function repeat(
  pauseMs: number,
  work: (stopping: AbortSignal) => Promise<void>,
  report: (error: unknown) => void,
): () => Promise<void> {
  const stopping = new AbortController();
  let running: Promise<void> = Promise.resolve();
  const timer = setTimeout(() => {
    running = work(stopping.signal)
      .catch(report)
      .finally(() => {
        if (!stopping.signal.aborted) timer.refresh();
      });
  }, pauseMs).unref();

  return () => {
    stopping.abort();
    clearTimeout(timer);
    return running;
  };
}

/** A server's background work. */
export interface Job {
  everyMs: number;
  /** What the log says when it throws. A fault that lasts is logged once. */
  failure: string;
  run(stopping: AbortSignal): Promise<void>;
  /** For work that writes out what is held in memory. It runs once more at the stop, and this is logged if that fails. */
  failureAtStop?: string;
}

export function startJob({ everyMs, failure, run, failureAtStop }: Job, log: Logger): () => Promise<void> {
  let reported: string | undefined;
  const work = async (stopping: AbortSignal): Promise<void> => {
    await run(stopping);
    reported = undefined;
  };
  const stop = repeat(everyMs, work, (error) => {
    if (reported !== String(error)) log.warn({ reason: String(error) }, failure);
    reported = String(error);
  });
  return async () => {
    await stop();
    if (failureAtStop)
      await run(AbortSignal.abort()).catch((error) => log.warn({ reason: String(error) }, failureAtStop));
  };
}
