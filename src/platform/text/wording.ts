import { text } from './catalogue.ts';

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

/** "1 user", "2 users". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** "4 minutes ago". Relative, since a page without scripts cannot know the reader's time zone. */
export function ago(time: Date, smallest: 'minute' | 'second' = 'minute'): string {
  const seconds = (Date.now() - time.getTime()) / 1000;
  const [unit, length] = UNITS.find(([, one]) => seconds >= one) ?? [];
  if (!unit || !length || (unit === 'second' && smallest === 'minute')) return text('time.just_now');
  return text('time.ago', { unit, count: Math.floor(seconds / length) });
}

/** "a, b and 3 more". `total` is for a list that has been cut already. */
export function firstOf(names: string[], most: number, total = names.length): string {
  const shown = names.slice(0, most);
  return shown.join(', ') + (total > shown.length ? ` and ${(total - shown.length).toLocaleString('en')} more` : '');
}

// The rest is for the operator, in English.

const MAX_LISTED = 8;

export function listed(names: readonly string[]): string {
  const more = names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : '';
  return names.slice(0, MAX_LISTED).join(', ') + more || 'none';
}

/** A length of time, in its largest unit that gives two or more. */
export function span(seconds: number): string {
  const units = Object.entries({ days: 86_400, hours: 3600, minutes: 60 });
  const [name, size] = units.find(([, length]) => seconds >= 2 * length) ?? ['seconds', 1];
  const count = Math.floor(seconds / size);
  return count === 1 ? '1 second' : `${count} ${name}`;
}
