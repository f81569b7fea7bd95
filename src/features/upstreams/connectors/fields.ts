// Reads what an upstream says of a person in JSON, which may have any shape.
import { isMapping } from '../../../platform/config/cursor.ts';

export type Fields = Record<string, unknown>;

export function textIn(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** The field of exactly this name, or else what the path leads to. A step of it may hold dots, as a client id can. */
export function fieldAt(value: unknown, path: string): unknown {
  if (typeof value !== 'object' || value === null) return undefined;
  const entries = Object.entries(value);
  const exact = entries.find(([key]) => key === path);
  if (exact) return exact[1];
  return entries
    .filter(([key]) => path.startsWith(`${key}.`))
    .map(([key, inner]) => fieldAt(inner, path.slice(key.length + 1)))
    .find((found) => found !== undefined);
}

/** A number past 2^53 has lost digits by now, and could be someone else's. */
export function idIn(value: unknown): string | undefined {
  return Number.isSafeInteger(value) ? String(value) : textIn(value);
}

/** A list, a single name as AD FS sends it, or a map by name as Zitadel does. A comma is part of a name. */
export function namesIn(value: unknown): string[] {
  if (isMapping(value)) return Object.keys(value).filter((name) => value[name] === true || isMapping(value[name]));
  return [value].flat().flatMap((name) => idIn(name) ?? []);
}

/** Cognito and Apple send a flag as text. */
export function isTrue(value: unknown): boolean {
  return value === true || value === 'true';
}
