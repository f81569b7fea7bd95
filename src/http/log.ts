import { destination, type Logger, pino } from 'pino';

/**
 * JSON lines on standard output. Requests that end together share one write, which happens before the event loop goes
 * on, so no line waits in memory.
 */
export function standardLog(level: string): Logger {
  const output = destination({ sync: true });
  let lines = '';
  const flush = (): void => {
    output.write(lines);
    lines = '';
  };
  const write = (line: string): void => {
    if (lines === '') queueMicrotask(flush);
    lines += line;
  };
  return pino({ level }, { write });
}
