import type { Warning } from '../../core/warnings/warnings.ts';
import { Refusal, Unavailable } from '../../platform/refusal.ts';
import { QueryError } from '../../platform/store/errors.ts';

export type Check =
  | Warning['check']
  | 'config'
  | 'tls'
  | 'postgres'
  | 'schema'
  | 'redis'
  | 'mail'
  | 'webhooks'
  | 'master key'
  | 'clock'
  | 'names';

export interface Finding {
  check: Check;
  /** A fault keeps Grantor from working as it should. A warning deserves a look. */
  status: 'ok' | 'warning' | 'fault' | 'skipped';
  message: string;
  /** What to do, where the message does not say. */
  advice?: string;
}

function findingOf(status: Finding['status']): (check: Check, message: string, advice?: string) => Finding {
  return (check, message, advice) => ({ check, status, message, advice });
}

export const ok = findingOf('ok');
export const warning = findingOf('warning');
export const fault = findingOf('fault');
export const skipped = findingOf('skipped');

/** Only errors whose messages are known to hold no secret become findings. A refusal carries its own advice. */
export function faultFrom(check: Check, error: unknown, advice: string): Finding {
  if (error instanceof Refusal) return fault(check, error.message);
  const isOfFile = error instanceof Error && 'syscall' in error;
  if (error instanceof Unavailable || error instanceof QueryError || isOfFile)
    return fault(check, error.message, advice);
  throw error;
}

const WARNING_SECONDS = 2;
/** More than verifiers commonly allow for. */
export const FAULT_SKEW_SECONDS = 30;

/** `read` gives a store's time in epoch milliseconds. The time that the answer took does not count as skew. */
export async function compareClock(store: string, read: () => Promise<number>): Promise<Finding> {
  const before = Date.now();
  const theirs = await read();
  const ahead = (before - theirs) / 1000;
  const seconds = Math.max(ahead, (theirs - Date.now()) / 1000);
  if (seconds < WARNING_SECONDS) return ok('clock', `This machine's clock agrees with that of ${store}.`);
  return (seconds < FAULT_SKEW_SECONDS ? warning : fault)(
    'clock',
    `This machine's clock is ${Math.round(seconds)} s ${ahead > 0 ? 'ahead of' : 'behind'} that of ${store}.`,
    'Run NTP on both machines. A wrong clock makes tokens expire early, or seem to come from the future.',
  );
}
