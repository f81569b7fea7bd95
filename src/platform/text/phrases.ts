// For the operator, in English.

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
