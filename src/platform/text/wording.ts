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
