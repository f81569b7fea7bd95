import { InvalidArgumentError } from 'commander';
import type { AttributeChange } from '../core/users/attributes.ts';
import { inSeconds } from '../platform/clock.ts';

export const DEFAULT_AUDIT_LIMIT = 100;
const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

/** The parser of an option that can be repeated. */
export function collect(value: string, all: string[] = []): string[] {
  return [...all, value];
}

export function collectAttribute(text: string, all: AttributeChange[] = []): AttributeChange[] {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Write it as KEY=VALUE, or as KEY= to remove the attribute.');
  return [...all, [text.slice(0, at), text.slice(at + 1)]];
}

export function parseSince(text: string): Date {
  const [, amount, unit = ''] = /^(\d{1,9})([smhd])$/.exec(text) ?? [];
  const seconds = UNIT_SECONDS[unit];
  if (seconds) return inSeconds(-Math.min(Number(amount) * seconds, Date.now() / 1000));
  const date = new Date(/^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(text) ? text : Number.NaN);
  if (!Number.isNaN(date.getTime())) return date;
  throw new InvalidArgumentError('Give a duration such as 30m, 1h or 7d, or a time such as 2030-01-31T12:00Z.');
}

export function parseLimit(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number of at least 1.');
  return Number(text);
}
