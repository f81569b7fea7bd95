import { z } from 'zod';

// A file gives every value as text. The key's schema decides what the text means.

export const text = z
  .string()
  .refine((value) => value.trim() !== '', { error: 'is empty; give it a value', abort: true });

export const flag = z.preprocess(
  (value: boolean | string) =>
    typeof value === 'string' && /^(true|false)$/i.test(value) ? value.toLowerCase() === 'true' : value,
  z.boolean(),
);

export function wholeNumber(min: number, max: number) {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.preprocess(
    (value: number | string) => (typeof value === 'string' && /^\d+(\.0+)?$/.test(value) ? Number(value) : value),
    z.int({ error, abort: true }).min(min, error).max(max, error),
  );
}

const DAY = 86_400;
const SECONDS = new Map([
  ['s', 1],
  ['m', 60],
  ['h', 3600],
  ['d', DAY],
]);
// Ten years with their leap days.
const MAX_DAYS = 3653;
const DURATION_ADVICE = 'must be a duration: a whole number and a unit, such as 30s, 10m, 12h or 90d';

export const durationOrZero = z
  .string(DURATION_ADVICE)
  .regex(/^\d+[smhd]$/, DURATION_ADVICE)
  .transform((value) => Number.parseInt(value, 10) * (SECONDS.get(value.slice(-1)) ?? Number.NaN))
  .refine((seconds) => seconds <= MAX_DAYS * DAY, `must be at most 10 years (${MAX_DAYS}d)`);

export const duration = durationOrZero.refine((seconds) => seconds !== 0, 'must be longer than zero');

/** Text that `fault` has nothing to say against. */
export function checkedText(fault: (value: string) => string | undefined) {
  return text.superRefine((value, context) => {
    const message = fault(value);
    if (message !== undefined) context.addIssue(message);
  });
}

export const role = checkedText((name) =>
  name.length > 254 || /\p{Cc}/u.test(name) ? 'must be a role name of at most 254 characters, on one line' : undefined,
);

/** A key with nothing after it is an empty list. Repeated texts count once. */
export function list<Item extends z.ZodType>(item: Item) {
  return z
    .array(item)
    .nullable()
    .transform((items) => [...new Set(items)]);
}

export function oneOrMore<Item extends z.ZodType>(item: Item, whenEmpty = 'is an empty list; give it a value') {
  return z.union([item.transform((value) => [value]), z.array(item).min(1, whenEmpty)]);
}

/** A map whose keys are all optional, so that it may itself be empty or left out. */
export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  const keys = z.strictObject(shape);
  return z.preprocess((value: z.input<typeof keys> | null | undefined) => value ?? {}, keys).prefault(null);
}

/** A map whose keys the file chooses. */
export function named<Entry extends z.ZodType>(entry: Entry) {
  return z
    .record(z.string(), entry)
    .nullable()
    .transform((entries) => new Map(Object.entries(entries ?? {})))
    .prefault({});
}
