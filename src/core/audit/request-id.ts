/** The first and the last request id that begin as some text does. For a whole id they are the same. */
export type IdRange = [first: string, last: string];

const dashed = (digits: string): string => digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/**
 * Reads a request id as people paste one: in either case, broken by spaces or lines, in quotes, or only its start.
 * The console shows eight digits, so that is the least. No token is this short.
 */
export function readRequestId(pasted: string): IdRange | undefined {
  const digits = pasted.replace(/[\s\p{Cf}\p{Pd}]/gu, '').toLowerCase();
  const [, start] = /^["'`]?([\da-f]{8,32})(?:…|\.{1,3})?["'`]?$/.exec(digits) ?? [];
  return start ? [dashed(start.padEnd(32, '0')), dashed(start.padEnd(32, 'f'))] : undefined;
}
