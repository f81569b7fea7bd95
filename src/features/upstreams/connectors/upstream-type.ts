import { z } from 'zod';
import type { Upstream } from '../../../core/upstreams/connector.ts';
import type { Cursor } from '../../../platform/config/cursor.ts';
import type { NamedFiles } from '../../../platform/config/named-files.ts';
import { parseUrl } from '../../../platform/config/schema/urls.ts';
import {
  checkedText,
  duration,
  flag,
  list,
  named,
  oneOrMore,
  role,
  text,
} from '../../../platform/config/schema/values.ts';

type EntrySchema = z.ZodObject<typeof commonKeys & { type: z.ZodLiteral<string> }>;

/** An entry of `upstreams` once it has been checked. */
export type Settings<Schema extends EntrySchema> = z.output<Schema> & { name: string };

/** Each folder here exports one from its `index.ts`, which imports the protocol only when that is first used. */
export interface UpstreamType<Schema extends EntrySchema = EntrySchema> {
  /** `commonKeys`, its `type`, and its own keys. */
  schema: Schema;
  /** What the pages call an entry that has no `name`. Unset: its id. */
  name?: string;
  /** Set if `scim_token` makes no sense for it: why not. */
  withoutScim?: string;
  /** The rules that span keys. It also reads the files that the entry names. */
  check(entry: Cursor, file: Cursor, files: NamedFiles): void | Promise<void>;
  /** The settings with their connector. `plan` compares all but the connector, so a file's content goes beside it. */
  create(settings: Settings<Schema>, files: NamedFiles): Upstream;
}

export function url(schemes: RegExp, example: string, { query = false } = {}) {
  return checkedText((value) => {
    const parsed = parseUrl(value);
    if (!parsed?.hostname || !schemes.test(value)) return `must be a URL such as ${example}`;
    if (parsed.username || parsed.password) return 'must have no user name or password';
    return (query ? /#/ : /[?#]/).test(value) ? `must have no ${query ? '' : 'query or '}fragment` : undefined;
  });
}

export const WEB = /^https?:\/\/[^/]/;

const domain = checkedText((value) =>
  /^[^\s@*/:,.]+(\.[^\s@*/:,.]+)*$/u.test(value) ? undefined : 'must be a domain, such as example.org, with no @ or *',
);

/** For a connector of the kind `request`, with `checkDirectoryKey`. */
export const directoryKeys = {
  directory: text.optional().describe("The id of an ldap upstream. People are then that one's users, with its groups."),
};

export function checkDirectoryKey(entry: Cursor, file: Cursor): void {
  const id = entry.at('directory').text;
  if (id === undefined) return;
  const named = file
    .at('upstreams')
    .items()
    .find((one) => one.at('id').text === id);
  if (named?.at('type').text !== 'ldap') entry.at('directory').refuse('must be the id of an upstream of type ldap');
  for (const place of ['roles', 'trust_email', 'sign_in_every'].map((key) => entry.at(key))) {
    if (place.given) place.refuse(`has no effect with directory, since the people are users of ${id}; set it there`);
  }
}

export const commonKeys = {
  id: checkedText((value) =>
    /^[a-z\d][\w-]{0,63}$/i.test(value) ? undefined : 'must be at most 64 letters, digits, - and _',
  ).describe('Its users are stored under this, so it must not change.'),
  name: text.optional().describe('What the pages call it. Unset: its id.'),
  roles: named(oneOrMore(role)).describe('From a group there to a role here, or to a list of them.'),
  trust_email: flag.default(false).describe('Whether the addresses that it gives count as verified.'),
  sign_in_every: duration.optional().describe('How long a sign-in through it lasts at most. Unset: no limit.'),
  domains: list(domain).prefault([]).describe('A name at one of these, typed on the sign-in page, goes to it.'),
  scim_token: checkedText((value) => (/^[!-~]+$/.test(value) ? undefined : 'must be ASCII with no spaces'))
    .optional()
    .describe('The bearer token with which it provisions its users and groups by SCIM. Unset: it cannot.'),
  scim_match: z
    .strictObject({
      attribute: z.enum(['externalId', 'userName', 'emails']).default('externalId').describe('Of the SCIM User.'),
      claim: text.default('sub').describe('The claim or attribute of a sign-in that equals it. sub is the subject.'),
    })
    .optional()
    .describe("How a provisioned user's first sign-in is recognised. Unset: externalId equals the subject."),
};
