import type { Warning } from '../../core/warnings/warnings.ts';
import { Refusal, Unavailable } from '../../platform/refusal.ts';
import { QueryError } from '../../platform/store/errors.ts';

export type Check =
  Warning['check'] | 'config' | 'tls' | 'postgres' | 'schema' | 'redis' | 'mail' | 'master key' | 'clock' | 'names';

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
