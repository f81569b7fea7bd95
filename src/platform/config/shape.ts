import { z } from 'zod';
import { isMapping, type Misspellings } from './cursor.ts';
import { nearest, suggest } from './nearest.ts';
import { formatPath, type Mistake, type Path } from './problems.ts';
import type { CheckedFile } from './schema/file.ts';

export interface Shape {
  file: CheckedFile | undefined;
  mistakes: Mistake[];
  misspellings: Misspellings;
}

const MAP = 'a map of keys and values';
const KINDS = new Map([
  ['string', 'text'],
  ['boolean', 'true or false'],
  ['array', 'a list, such as [one, two]'],
  ['object', MAP],
  ['record', MAP],
]);

/** Checks each value against the schema, and words the result for whoever edits the file. */
export function checkShape(schema: z.ZodType<CheckedFile>, input: unknown): Shape {
  // Only the error callback sees which schema refused a key, and so which keys it would take.
  const keysOf = new Map<unknown, Set<string>>();
  const result = schema.safeParse(input, {
    reportInput: true,
    error(issue) {
      if (issue.code === 'unrecognized_keys' && issue.inst instanceof z.ZodObject) {
        keysOf.set(issue.input, new Set(Object.keys(issue.inst.shape).filter((key) => key !== '$schema')));
      }
      return describe(issue);
    },
  });

  const mistakes: Mistake[] = [];
  const misspellings: Misspellings = new Map();
  const explained = new Set<string>();
  for (const issue of chosenIssues(result.error?.issues ?? [], [])) {
    if (issue.code !== 'unrecognized_keys' || !isMapping(issue.input)) {
      mistakes.push({ path: issue.path, message: issue.message });
      continue;
    }
    const map = issue.input;
    const known = keysOf.get(map) ?? new Set();
    for (const key of issue.keys) {
      const meant = nearest(key, known) ?? onlyLongerForm(key, known);
      mistakes.push({ ...unknownKey([...issue.path, key], map[key], meant, known), unknownKey: true });
      if (meant === undefined || Object.hasOwn(map, meant)) continue;
      misspellings.set(map, (misspellings.get(map) ?? new Map()).set(meant, key));
      explained.add(formatPath([...issue.path, meant]));
    }
  }
  return { file: result.data, mistakes: mistakes.filter(({ path }) => !explained.has(formatPath(path))), misspellings };
}

function describe(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'invalid_type' && issue.code !== 'invalid_value') return undefined;
  if (issue.input === undefined) return 'is required; add it';
  if (issue.input === null) return 'is empty; give it a value, in quotes if it starts with #';
  if (issue.code === 'invalid_type') return `must be ${KINDS.get(issue.expected) ?? issue.expected}`;
  const choices = issue.values.map(String);
  const advice = `must be one of ${choices.join(', ')}`;
  const hint = typeof issue.input === 'string' ? suggest(issue.input, new Set(choices), '') : '';
  return hint ? `${advice}; ${hint}` : advice;
}

/** Where a key takes several forms, only the complaints about the form that was written are of use. */
function chosenIssues(issues: z.core.$ZodIssue[], prefix: Path): z.core.$ZodIssue[] {
  return issues.flatMap((issue) => {
    const path = [...prefix, ...issue.path];
    if (issue.code !== 'invalid_union' || issue.errors.length === 0) return [{ ...issue, path }];
    const written = issue.errors.find((form) => !form.some((it) => it.code === 'invalid_type' && it.path.length === 0));
    return chosenIssues(written ?? issue.errors[0] ?? [], path);
  });
}

/** `client_secret` for `secret`. */
function onlyLongerForm(key: string, known: Set<string>): string | undefined {
  const longer = [...known].filter((name) => name.split('_').includes(key));
  const [first = ''] = longer;
  return first && longer.every((name) => name.startsWith(first)) ? first : undefined;
}

function unknownKey(path: Path, value: unknown, meant: string | undefined, known: Set<string>): Mistake {
  if (meant !== undefined) return { path, message: `unknown key; did you mean ${meant}?` };
  const choices = `the keys here are ${[...known].join(', ')}`;
  // In `{client_secret:abc}` and `{client_secret: ab,c}`, YAML takes all or part of the secret for a key.
  if (value === null || !/^[\w-]{1,40}$/.test(String(path.at(-1)))) {
    const advice = 'put a space after each colon and quotes around a value with a comma';
    return { path, hideKey: true, message: `holds an unknown key; ${advice}; ${choices}` };
  }
  return { path, message: `unknown key; ${choices}` };
}
