/** The first and the last request id that begin as some text does. For a whole id they are the same. */
export type IdRange = [first: string, last: string];

export const TOO_SHORT = 'That is too short for a request id. Give at least its first 8 digits.';

/** What an error page, a header, a log line or a link calls it. */
const LABEL = /req(?:uest)?(?:[ _-]?id["']?\s*[:=]?|[:=])\s*["'`]?/g;
/** Where a line break was dropped, the error code runs into the id. One that is part of a longer token is no id. */
const WHOLE = /(?<![\w.-])[a-z_]{0,40}?([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})(?![\w-]|\.\w)/g;
const START = /(?<![\w.-])([\da-f]{8}(?:-[\da-f]{0,12}){0,4})(?![\w-]|\.\w)/g;

const dashed = (digits: string): string => digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/** For a text that is an id, or its start, and nothing else. */
function digitsOf(text: string): string | undefined {
  return /^["'`]?([\da-f]{1,32})(?:…|\.{1,3})?["'`]?$/.exec(text.replace(/[\s-]/g, ''))?.[1];
}

/** Of several ids, the one with a label counts, or else the last, as on an error page. */
function findDigits(pasted: string): string | undefined {
  const text = pasted
    .toLowerCase()
    .replace(/\p{Cf}/gu, '')
    .replace(/\p{Pd}/gu, '-')
    .replace(/\s+/g, ' ')
    .trim();
  const label = [...text.matchAll(LABEL)].at(-1);
  const labelled = label ? text.slice(label.index + label[0].length) : '';
  const idsIn = (part: string, pattern: RegExp): (string | undefined)[] =>
    [...part.matchAll(pattern)].map(([, id = '']) => digitsOf(id));
  return (
    digitsOf(text) ??
    idsIn(labelled, WHOLE)[0] ??
    digitsOf(labelled) ??
    idsIn(text, WHOLE).at(-1) ??
    idsIn(text, START).at(-1) ??
    digitsOf(text.replace(/^[a-z]+(_[a-z]+)+ /, ''))
  );
}

/**
 * Reads a request id as people paste one: in either case, broken by spaces or lines, in quotes, among other words, or
 * only its start. The console shows eight digits, so that is the least. No token is this short.
 */
export function readRequestId(pasted: string): IdRange | undefined {
  const start = findDigits(pasted) ?? '';
  return start.length >= 8 ? [dashed(start.padEnd(32, '0')), dashed(start.padEnd(32, 'f'))] : undefined;
}

export function isTooShortAnId(pasted: string): boolean {
  return (findDigits(pasted)?.length ?? 8) < 8;
}

/** The id, or as much of it as was pasted, without what was around it. */
export function bareRequestId(pasted: string): string | undefined {
  const digits = findDigits(pasted);
  return digits && dashed(digits);
}
