// The config's own checks decide what an entry may hold, so that what is printed always passes them.

import type { Mistake } from '../../../platform/config/problems.ts';
import { checkConfig } from '../../../server/config.ts';
import { type Draft, type Entry, Reference } from './draft.ts';
import { TEMPLATE } from './file.ts';

const URI_LISTS = ['redirect_uris', 'post_logout_redirect_uris', 'allowed_origins'] as const;
/** Less of these never lets more in. Any other fault leaves the client out. */
const LISTS = [...URI_LISTS, 'roles'] as const;
const VALUES = ['client_name', 'backchannel_logout_uri', 'access_ttl'] as const;
const LOOPBACK = /^http:\/\/(?:localhost|127\.0\.0\.1|\[::1\])(:\d+|)(?:\/|$)/;

async function mistakesIn(entry: Entry): Promise<Mistake[]> {
  const values = Object.entries(tidied(entry)).map(([key, value]) => [key, value instanceof Reference ? 'set' : value]);
  const { mistakes } = await checkConfig(
    { issuer: 'https://id.example.com', clients: [Object.fromEntries(values)] },
    '.',
  );
  return mistakes.filter(({ path }) => path[0] === 'clients');
}

/** Without the keys that say what the default says, and with the credentials first. */
export function tidied(entry: Entry): Entry {
  const { client_id, client_name, client_secret, client_secret_hash, jwks, jwks_uri, ...rest } = entry;
  const name = client_name === client_id ? undefined : client_name;
  const first = { client_name: name, client_secret, client_secret_hash, jwks, jwks_uri };
  const set = Object.entries({ ...first, ...rest }).filter(([, value]) =>
    Array.isArray(value) ? value.length > 0 : value,
  );
  return { client_id, ...Object.fromEntries(set), grant_types: rest.grant_types };
}

/** An app with no site: it has a scheme of its own, or names no port on loopback so that it may choose one. */
function isNative({ redirect_uris = [] }: Entry): boolean {
  const hasOwnScheme = (uri: string): boolean => /^(?!https?:)[a-z][\w+.-]*:/i.test(uri);
  const hasSite = redirect_uris.some((uri) => /^https?:/.test(uri) && !LOOPBACK.test(uri));
  return !hasSite && redirect_uris.some((uri) => hasOwnScheme(uri) || LOOPBACK.exec(uri)?.[1] === '');
}

function isMachine({ grant_types }: Entry): boolean {
  return grant_types.filter((grant) => grant !== 'refresh_token').join() === 'client_credentials';
}

function dropItems(
  draft: Draft,
  key: (typeof LISTS)[number],
  faultOf: (item: string, index: number) => string | undefined,
): void {
  draft.entry[key] = draft.entry[key]?.filter((item, index) => {
    const fault = faultOf(item, index);
    if (fault) draft.note('todo', `${item} is left out of ${key}: ${fault}.`);
    return !fault;
  });
}

function unusable(uri: string): string | undefined {
  if (uri.includes(TEMPLATE) || uri.includes('${')) return 'it has a placeholder; write the URI out';
  return uri.startsWith('urn:ietf:wg:oauth:2.0:oob') ? 'Grantor shows no code to copy; use the device flow' : undefined;
}

/** Takes out of the entry what the config would refuse, with a note, or leaves the client out. */
export async function fit(draft: Draft): Promise<void> {
  const { entry } = draft;
  if (JSON.stringify([entry.client_id, entry.require_roles, entry.jwks_uri]).includes(TEMPLATE)) {
    draft.leftOut = 'A template fills in its id, groups or keys. Fill it in first, and import the result.';
    return;
  }
  for (const key of VALUES) {
    if (!entry[key]?.includes(TEMPLATE)) continue;
    draft.note('todo', `${key} is left out: a template fills it in.`);
    entry[key] = undefined;
  }
  for (const key of [...LISTS, 'require_roles'] as const) entry[key] &&= [...new Set(entry[key])];
  for (const key of URI_LISTS) dropItems(draft, key, unusable);
  // Consent and the standard scopes are about a user.
  if (isMachine(entry)) Object.assign(entry, { scope: undefined, consent: undefined });
  if (isNative(entry)) entry.application_type = 'native';

  const mistakes = await mistakesIn(entry);
  for (const key of LISTS) {
    dropItems(draft, key, (_, index) => mistakes.find(({ path }) => path[2] === key && path[3] === index)?.message);
  }
  for (const key of VALUES) {
    const mistake = mistakes.find(({ path }) => path[2] === key);
    if (!mistake) continue;
    draft.note('todo', `${key} is left out: ${mistake.message}.`);
    entry[key] = undefined;
  }
  if (entry.grant_types.includes('authorization_code')) {
    if (!entry.redirect_uris?.length) {
      entry.grant_types = entry.grant_types.filter((grant) => grant !== 'authorization_code');
      draft.note('todo', 'It has no exact redirect URI. If people sign in to it, add one, and authorization_code.');
    } else if (draft.isPublic && !entry.require_pkce) draft.note('todo', 'It is public, so the app has to use PKCE.');
  }

  const [left] = mistakes.length > 0 ? await mistakesIn(entry) : [];
  if (left) draft.leftOut = `Its ${String(left.path[2])} ${left.message}.`;
}
