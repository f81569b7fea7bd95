import { AndFilter, type Client, type Entry, type Filter } from 'ldapts';
import { DIRECTORY_DISABLED } from '../../../../core/upstreams/causes.ts';
import type { EntryName, Identity } from '../../../../core/upstreams/connector.ts';
import { UNKNOWN_USER } from '../../../../core/users/causes.ts';
import { nameKey } from '../../../../core/users/names/syntax.ts';
import type { PasswordRefusal } from '../../../../core/users/sign-in.ts';
import { bindToSearch, refusalOfBind } from './bind.ts';
import { withDirectory } from './connection.ts';
import { search, valuesOf } from './entries.ts';
import { type Comparison, comparisonsIn, fillFilter, filterById, restOf, spellsName } from './filter.ts';
import { GROUP_ATTRIBUTES, groupsOf } from './groups.ts';
import type { LdapUpstream } from './index.ts';
import { ownerOf } from './owners.ts';
import { isDisabled, STATUS_ATTRIBUTES } from './status.ts';

const IDS = ['entryUUID', 'objectGUID'];
const NAMES = ['sAMAccountName', 'uid'];
const CLAIMS = ['mail', 'displayName', 'cn', 'givenName', 'sn'];
const READ = [...NAMES, ...CLAIMS, ...GROUP_ATTRIBUTES, ...STATUS_ATTRIBUTES];

export function askDirectory(
  upstream: LdapUpstream,
  name: string,
  password: string,
  signal: AbortSignal,
): Promise<Identity | PasswordRefusal> {
  return withDirectory(upstream, signal, async (client) => {
    await bindToSearch(client, upstream);
    const [entry, another] = await findEntries(client, upstream, fillFilter(upstream.filter, { username: name }));
    if (!entry?.dn || another || !hasName(entry, comparisonsIn(upstream.filter), name))
      return { refused: UNKNOWN_USER() };
    const refusal = await refusalOfBind(client, entry.dn, password);
    if (refusal) return refusal;
    // The user may not be allowed to read groups, and a recheck has to see the same ones.
    await bindToSearch(client, upstream);
    return (await identityOf(client, upstream, entry, name)) ?? { refused: DIRECTORY_DISABLED() };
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

/** For someone whom another upstream has vouched for. They have to be one whom a password could sign in. */
export function findInDirectory(
  upstream: LdapUpstream,
  name: EntryName,
  signal: AbortSignal,
): Promise<Identity | PasswordRefusal> {
  return withDirectory(upstream, signal, async (client) => {
    await bindToSearch(client, upstream);
    const owner = await ownerOf(client, upstream, name);
    if (!owner) return { refused: UNKNOWN_USER() };
    const filter = new AndFilter({ filters: [owner.filter, restOf(upstream.filter)] });
    const entry = (await findEntries(client, upstream, filter)).find(({ dn }) => dn === owner.dn);
    if (!entry) return { refused: UNKNOWN_USER() };
    return (await identityOf(client, upstream, entry, owner.name)) ?? { refused: DIRECTORY_DISABLED() };
  });
}

function idAttributes({ id_attribute }: LdapUpstream): string[] {
  return id_attribute ? [id_attribute] : IDS;
}

function findEntries(client: Client, upstream: LdapUpstream, filter: string | Filter): Promise<Entry[]> {
  const compared = comparisonsIn(upstream.filter).flatMap(({ attribute }) => attribute || []);
  const attributes = [...new Set([...idAttributes(upstream), ...compared, ...READ])];
  return search(client, upstream.base_dn, { filter, attributes, sizeLimit: 2 });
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
    groups,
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
