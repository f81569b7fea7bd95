import { destination, type Logger, pino } from 'pino';
import { readableLine, wantsColour } from './readable-log.ts';

/** The writes that are due. A crash or `process.exit` runs no more microtasks. */
const due = new Set<() => void>();
process.on('exit', () => {
  for (const flush of due) flush();
});

/**
 * JSON lines on standard output, or `readable` ones. Requests that end together share one write, which happens before
 * the event loop goes on, so no line waits in memory.
 */
export function standardLog(level: string, readable = false): Logger {
  const coloured = wantsColour(process.env);
  const output = destination({ sync: true });
  let lines = '';
  const flush = (): void => {
    const batch = lines;
    lines = '';
    due.delete(flush);
    output.write(batch);
  };
  const write = (line: string): void => {
    if (lines === '') {
      due.add(flush);
      queueMicrotask(flush);
    }
    lines += readable ? readableLine(line, coloured) : line;
  };
  return pino({ level }, { write });
}
