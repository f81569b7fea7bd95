// What the presets share: anyone can get an account at these providers, so each has a limit on who gets in.
import { z } from 'zod';
import type { ByRedirect } from '../../../core/upstreams/connector.ts';
import { checkedText, flag, oneOrMore, text } from '../../../platform/config/schema/values.ts';
import { NotAdmitted } from './fetch.ts';
import { url, WEB } from './upstream-type.ts';

export const clientKeys = {
  client_id: text.describe("Grantor's client id there."),
  client_secret: text.describe('Its secret.'),
};

export const reauthenticationKeys = {
  allow_insecure_reauthentication: flag
    .default(false)
    .describe('Where a new sign-in was asked for, takes an answer that does not say when the user signed in.'),
};

export function baseUrl(usual: string) {
  return url(WEB, usual)
    .transform((value) => new URL(value).href.replace(/\/+$/, ''))
    .prefault(usual);
}

/** Names that compare in any letter case. An empty list is a mistake, since it would read as no limit. */
export function limitList(shape: RegExp, advice: string) {
  return oneOrMore(checkedText((value) => (shape.test(value) ? undefined : advice)))
    .pipe(z.array(z.string().toLowerCase()))
    .optional();
}

export const anyCase = (name: string): string => name.toLowerCase();

export interface Limit {
  /** Its key in the config. */
  key: string;
  /** Undefined: everyone gets in. */
  allowed: string[] | undefined;
}

/** Throws for someone who has none of what is allowed. Gives what they have of it, to be stored as their tenant. */
export function admit(
  upstream: { id: string; name: string },
  { key, allowed }: Limit,
  held: string[],
  note = '',
): string | undefined {
  const matched = allowed?.filter((name) => held.map(anyCase).includes(name));
  if (matched?.length === 0) throw new NotAdmitted(upstream, `the account is in none of ${key}${note}`);
  return matched?.join(' ');
}

/** For a preset that lets in everyone who has an account at `base`. `key` would limit it. */
export function openAbilities(base: string, key?: string): Partial<ByRedirect> {
  return { anyoneCanJoin: true, unlimited: { host: new URL(base).host, key } };
}

/** Taking a name off the list ends the sign-ins that counted on it. */
export function limitAbilities(base: string, { key, allowed }: Limit): Partial<ByRedirect> {
  if (!allowed) return openAbilities(base, key);
  return { admitsTenant: (tenant) => tenant?.split(' ').some((name) => allowed.includes(name)) ?? false };
}
