import { isMapping } from '../../../platform/config/cursor.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import { addToRoles, removeUser, setDisabled } from '../../users/changes.ts';
import { requireUserById } from '../../users/details.ts';
import type { Identity, ScimMatch, Upstream } from '../connector.ts';

/** Someone whom an upstream has provisioned by SCIM. */
export interface Person {
  id: string;
  userId: string;
  /** That of their link, which is a random one until they are `matched` to a sign-in. */
  subject: string;
  matched: boolean;
  active: boolean;
  /** The SCIM User, with its attributes spelled as in the schema. */
  resource: Record<string, unknown>;
  /** What their SCIM groups gave. */
  roles: string[];
}

export const SELECT_PEOPLE = `SELECT id, user_id AS "userId", subject, matched, active, resource, roles
  FROM scim_users WHERE upstream = $1`;

/** A provider's own id for someone is what its users can least choose. */
const DEFAULT_MATCH: ScimMatch = { attribute: 'externalId', claim: 'sub' };

export const matchOf = (upstream: Upstream): ScimMatch => upstream.scim_match ?? DEFAULT_MATCH;

export const subjectKey = (subject: string): string => `subject:${subject}`;

/** Only ASCII is folded: a wider rule would give one person's account to the owner of a look-alike name. */
export function matchKey(attribute: ScimMatch['attribute'], value: string): string {
  return `${attribute}:${attribute === 'externalId' ? value : value.replace(/[A-Z]/g, (letter) => letter.toLowerCase())}`;
}

const textOf = (value: unknown): string | undefined => (typeof value === 'string' && value !== '' ? value : undefined);

export function valuesToMatch(resource: Person['resource']): Record<ScimMatch['attribute'], string | undefined> {
  const emails = [resource.emails].flat().filter(isMapping);
  const email = emails.find(({ primary }) => primary) ?? emails.find(({ type }) => type === 'work') ?? emails[0];
  return {
    externalId: textOf(resource.externalId),
    userName: textOf(resource.userName),
    emails: textOf(email?.value),
  };
}

/** What SCIM says of someone, as a sign-in would say it. An attribute that it lacks is there, and undefined. */
export function profileOf({ resource, subject }: Pick<Person, 'resource' | 'subject'>): Identity {
  const name = isMapping(resource.name) ? resource.name : {};
  const { userName, emails } = valuesToMatch(resource);
  const attributes = {
    name: textOf(resource.displayName) ?? textOf(name.formatted),
    given_name: textOf(name.givenName),
    family_name: textOf(name.familyName),
  };
  return { subject, username: userName, email: emails, attributes, groups: [] };
}

/** A key of `roles` may be a group's `displayName` or its `externalId`, which is what Entra ID's tokens name it by. */
export async function groupsOf(tx: Queryable, upstream: string, id: string, tenant?: string | null): Promise<string[]> {
  const rows = await tx.query<{ names: (string | null)[] }>(
    `SELECT ARRAY[g.resource->>'displayName', g.external_id] AS names
     FROM scim_members m JOIN scim_groups g ON (g.upstream, g.id) = (m.upstream, m.group_id)
     WHERE m.upstream = $1 AND m.member_id = $2`,
    [upstream, id],
  );
  const names = rows.flatMap((row) => row.names).flatMap((name) => name ?? []);
  return tenant ? [...names, ...names.map((name) => `${tenant}/${name}`)] : names;
}

export async function isDisabledByAdmin(tx: Queryable, userId: string): Promise<boolean> {
  return (await tx.query('SELECT FROM users WHERE id = $1 AND disabled AND NOT disabled_by_scim', [userId])).length > 0;
}

/** Ends a refusal. Gives whether an admin had disabled the user who was deleted. */
export async function forgetDeletion(tx: Queryable, upstream: string, key: string): Promise<boolean> {
  const [row] = await tx.query<{ disabled: boolean }>(
    'DELETE FROM scim_deleted WHERE upstream = $1 AND key = $2 RETURNING disabled',
    [upstream, key],
  );
  return row?.disabled ?? false;
}

/**
 * Makes a person the one who signs in by this subject, as this user, who is locked. If they had a user of their own,
 * nobody has ever signed in to it: it goes, and what an admin decided about it moves.
 */
export async function bindPerson(
  tx: Queryable,
  upstream: Upstream,
  person: Person,
  subject: string,
  userId: string,
): Promise<Person> {
  if (person.matched && person.userId === userId) return person;
  await tx.query('UPDATE scim_users SET user_id = $3, subject = $4, matched = true WHERE upstream = $1 AND id = $2', [
    upstream.id,
    person.id,
    userId,
    subject,
  ]);
  let disabled = await forgetDeletion(tx, upstream.id, subjectKey(subject));
  if (!person.matched && person.userId !== userId) {
    const given = await tx.query<{ role: string }>('SELECT role FROM user_roles WHERE user_id = $1 AND NOT mapped', [
      person.userId,
    ]);
    await addToRoles(
      tx,
      userId,
      given.map(({ role }) => role),
    );
    disabled ||= await isDisabledByAdmin(tx, person.userId);
    await removeUser(tx, person.userId);
  }
  if (disabled && (await requireUserById(tx, userId)).upstream === upstream.id) await setDisabled(tx, userId, true);
  return { ...person, userId, subject, matched: true };
}
