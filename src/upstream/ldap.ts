import { type Client, type Entry, type Filter, ResultCodeError } from 'ldapts';
import type { LdapUpstream } from '../config/types.ts';
import { nameKey } from '../users/names.ts';
import type { Identity } from './identities.ts';
import { withDirectory } from './ldap-connection.ts';
import { type Comparison, comparisonsIn, fillFilter, filterById, spellsName } from './ldap-filter.ts';
import { isDisabled, STATUS_ATTRIBUTES } from './ldap-status.ts';

const IDS = ['entryUUID', 'objectGUID'];
const BINARY_IDS = ['objectGUID', 'objectSid'];
const NAMES = ['sAMAccountName', 'uid'];
const CLAIMS = ['mail', 'displayName', 'cn', 'givenName', 'sn', 'memberOf'];
/** RFC 4511, A.2: constraintViolation (a lock-out, on some servers), inappropriateAuthentication, invalidCredentials. */
const REFUSED_BIND = new Set([19, 48, 49]);

export function askDirectory(
  upstream: LdapUpstream,
  name: string,
  password: string,
  signal: AbortSignal,
): Promise<Identity | undefined> {
  return withDirectory(upstream, signal, async (client) => {
    await bindToSearch(client, upstream);
    const [entry, another] = await findEntries(client, upstream, fillFilter(upstream.filter, { username: name }));
    if (!entry?.dn || another || !hasName(entry, comparisonsIn(upstream.filter), name)) return undefined;
    return (await accepts(client, entry.dn, password)) ? identityOf(client, upstream, entry, name) : undefined;
  });
}

/** What the directory says now of someone who has signed in before. Undefined if they are deleted or disabled. */
export function lookUpInDirectory(
  upstream: LdapUpstream,
  { subject, name }: { subject: string; name: string | null },
  signal: AbortSignal,
): Promise<Identity | undefined> {
  return withDirectory(upstream, signal, async (client) => {
    await bindToSearch(client, upstream);
    const find = async (filter: string | Filter): Promise<Entry | undefined> =>
      (await findEntries(client, upstream, filter)).find((entry) => subjectOf(upstream, entry) === subject);
    // A directory may show an id and not let it be searched by, which must not look as if everyone had left.
    const entry =
      (await find(filterById(upstream.filter, idAttributes(upstream), subject))) ??
      (await find(fillFilter(upstream.filter, { username: name ?? undefined })));
    return entry && identityOf(client, upstream, entry, name ?? '');
  });
}

function idAttributes({ id_attribute }: LdapUpstream): string[] {
  return id_attribute ? [id_attribute] : IDS;
}

async function findEntries(client: Client, upstream: LdapUpstream, filter: string | Filter): Promise<Entry[]> {
  const compared = comparisonsIn(upstream.filter).flatMap(({ attribute }) => attribute || []);
  const { searchEntries } = await client.search(upstream.base_dn, {
    filter,
    attributes: [...new Set([...idAttributes(upstream), ...compared, ...NAMES, ...CLAIMS, ...STATUS_ATTRIBUTES])],
    explicitBufferAttributes: BINARY_IDS,
    sizeLimit: 2,
  });
  return searchEntries;
}

function subjectOf(upstream: LdapUpstream, entry: Entry): string {
  const ids = idAttributes(upstream);
  const [subject] = ids.flatMap((attribute) => valuesOf(entry, attribute));
  if (!subject) throw new Error(`the user's entry shows no ${ids.join(' or ')}; set id_attribute`);
  return subject;
}

/** Undefined for a disabled account, whose password a directory may well accept. */
async function identityOf(
  client: Client,
  upstream: LdapUpstream,
  entry: Entry,
  name: string,
): Promise<Identity | undefined> {
  if (isDisabled((attribute) => valuesOf(entry, attribute))) return undefined;
  const first = (...attributes: string[]): string | undefined => attributes.flatMap((it) => valuesOf(entry, it))[0];
  // What the filter compares comes first, so that the stored username is one that signs in.
  const whole = comparisonsIn(upstream.filter).filter(({ pattern }) => pattern === '{username}');
  // Never what the filter compares: users can often edit their own mail, and would choose their groups.
  const groups = await groupsOf(client, upstream, entry, nameIn(entry, NAMES, name));
  return {
    subject: subjectOf(upstream, entry),
    username: nameIn(entry, [...whole.map(({ attribute }) => attribute), ...NAMES], name) ?? name,
    email: first('mail'),
    attributes: { name: first('displayName', 'cn'), given_name: first('givenName'), family_name: first('sn') },
    groups: groups.flatMap((dn) => [dn, ...commonName(dn)]),
  };
}

/** A directory takes many spellings for one name (RFC 4518), and each would have its own allowance of guesses. */
function hasName(entry: Entry, comparisons: Comparison[], name: string): boolean {
  const values = comparisons.flatMap(({ attribute, pattern }) =>
    valuesOf(entry, attribute).map((value) => ({ value, pattern })),
  );
  if (values.length === 0) throw new Error("the user's entry shows no attribute that filter compares with {username}");
  return values.some(({ value, pattern }) => spellsName(value, pattern, name));
}

/** From the first of these attributes that the entry has. Of several values, the one that was typed. */
function nameIn(entry: Entry, attributes: string[], typed: string): string | undefined {
  const names = attributes.map((it) => valuesOf(entry, it)).find((values) => values.length > 0) ?? [];
  return names.find((it) => nameKey(it) === nameKey(typed)) ?? names[0];
}

async function bindToSearch(client: Client, { bind_dn, bind_password }: LdapUpstream): Promise<void> {
  if (bind_dn && !(await accepts(client, bind_dn, bind_password ?? ''))) {
    throw new Error('it refused bind_dn and bind_password');
  }
}

async function accepts(client: Client, dn: string, password: string): Promise<boolean> {
  try {
    await client.bind(dn, password);
    return true;
  } catch (error) {
    if (error instanceof ResultCodeError && REFUSED_BIND.has(error.code)) return false;
    throw error;
  }
}

async function groupsOf(
  client: Client,
  upstream: LdapUpstream,
  entry: Entry,
  username: string | undefined,
): Promise<string[]> {
  if (!upstream.group_base_dn) return valuesOf(entry, 'memberOf');
  // The user may not be allowed to read groups.
  await bindToSearch(client, upstream);
  const { searchEntries } = await client.search(upstream.group_base_dn, {
    filter: fillFilter(upstream.group_filter, { username, dn: entry.dn }),
    attributes: ['1.1'],
  });
  return searchEntries.map(({ dn }) => dn);
}

function valuesOf(entry: Entry, attribute: string): string[] {
  return Object.entries(entry)
    .filter(([key]) => key.toLowerCase() === attribute.toLowerCase())
    .flatMap(([, values]) => [values].flat())
    .map((value) => (typeof value === 'string' ? value : value.toString('hex')));
}

/** RFC 4514, 3. A name with `=` is left out, or a group could be named after the DN of another. */
function commonName(dn: string): string[] {
  const escaped = /^cn=((?:\\.|[^\\,+])+)(?:,|$)/i.exec(dn)?.[1];
  const name = escaped?.replace(/((?:\\[\da-f]{2})+)|\\(.)/gi, (_, hex: string | undefined, plain: string) =>
    hex ? Buffer.from(hex.replaceAll('\\', ''), 'hex').toString() : plain,
  );
  return name && !name.includes('=') ? [name] : [];
}
