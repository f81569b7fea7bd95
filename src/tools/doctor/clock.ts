import { type Finding, fault, ok, warning } from './finding.ts';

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
