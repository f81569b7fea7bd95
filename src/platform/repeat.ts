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
