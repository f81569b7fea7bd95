import type { Queryable } from '../../../platform/store/database.ts';
import { USER_DISABLED } from '../../admission/causes.ts';
import { record } from '../../audit/events.ts';
import { requireUserById } from '../../users/details.ts';
import { isStorable, isUsername } from '../../users/names/syntax.ts';
import { NotProvisioned, SCIM_AMBIGUOUS, SCIM_DELETED, SCIM_INACTIVE } from '../causes.ts';
import type { Identity, Upstream } from '../connector.ts';
import { rolesFor } from '../roles.ts';
import {
  bindPerson,
  groupsOf,
  isDisabledByAdmin,
  matchKey,
  matchOf,
  type Person,
  profileOf,
  SELECT_PEOPLE,
  subjectKey,
} from './people.ts';

const MAX_CLAIM_BYTES = 2048;

/** What provisioning has to do with one sign-in. */
export interface Provisioning {
  /** Gives the subject the user who was made for them, if there is one who has no subject yet. */
  takeUser(): Promise<string | undefined>;
  /** Once the subject has a link to this user. Gives the identity with SCIM's names and groups. */
  settle(userId: string): Promise<Identity>;
}

/** Inside `withIdentity`. Throws for someone whom SCIM has put out. */
export async function provisioningOf(tx: Queryable, upstream: Upstream, identity: Identity): Promise<Provisioning> {
  const key = claimedKey(upstream, identity);
  const person = await admittedPerson(tx, upstream, identity.subject, key);
  return {
    async takeUser() {
      if (!person || person.matched) return undefined;
      await tx.query('UPDATE upstream_links SET subject = $3, name = $4 WHERE upstream = $1 AND subject = $2', [
        upstream.id,
        person.subject,
        identity.subject,
        [identity.username, identity.email].find(isUsername),
      ]);
      await record(tx, { event: 'upstream.linked', userId: person.userId, details: { upstream: upstream.id } });
      return person.userId;
    },
    async settle(userId) {
      await tx.query('UPDATE upstream_links SET match_key = $3 WHERE upstream = $1 AND subject = $2', [
        upstream.id,
        identity.subject,
        // Empty tells a sign-in that lacked the claim from one that was before SCIM.
        key ?? '',
      ]);
      if (!person) return identity;
      await refuseIfBarred(tx, person, userId);
      await bindPerson(tx, upstream, person, identity.subject, userId);
      const groups = await groupsOf(tx, upstream.id, person.id, identity.tenant);
      await tx.query('UPDATE scim_users SET roles = $3 WHERE upstream = $1 AND id = $2', [
        upstream.id,
        person.id,
        rolesFor(upstream, groups),
      ]);
      return { ...withProfile(identity, person), groups: [...identity.groups, ...groups] };
    },
  };
}

/** An admin's disable cannot move to a local user, who would otherwise get the person's roles without it. */
async function refuseIfBarred(tx: Queryable, person: Person, userId: string): Promise<void> {
  if (person.matched || !(await isDisabledByAdmin(tx, person.userId))) return;
  if ((await requireUserById(tx, userId)).upstream !== null) return;
  throw new NotProvisioned(USER_DISABLED({ reason: `the provisioned user ${person.userId} is disabled` }));
}

/** `sub` is the subject, whatever the protocol calls it. A claim with several values names nobody. */
function claimedKey(upstream: Upstream, identity: Identity): string | undefined {
  const { attribute, claim } = matchOf(upstream);
  const [sent, ...others] = [claim === 'sub' ? identity.subject : identity.claims?.[claim]].flat();
  const value = Number.isSafeInteger(sent) ? String(sent) : sent;
  if (typeof value !== 'string' || value === '' || others.length > 0) return undefined;
  if (!isStorable(value) || Buffer.byteLength(value) > MAX_CLAIM_BYTES) return undefined;
  if (claim !== 'sub' && value === identity.email && identity.emailVerified === false) return undefined;
  return matchKey(attribute, value);
}

async function admittedPerson(
  tx: Queryable,
  upstream: Upstream,
  subject: string,
  key: string | undefined,
): Promise<Person | undefined> {
  const [known] = await tx.query<Person>(`${SELECT_PEOPLE} AND subject = $2 AND matched`, [upstream.id, subject]);
  const person = known ?? (key === undefined ? undefined : await waitingPerson(tx, upstream, key));
  if (person && !person.active) throw new NotProvisioned(SCIM_INACTIVE());
  if (person) return person;
  // A subject can change, as a NameID does with a name, and the claim then still tells who this is.
  const inactive = `${SELECT_PEOPLE} AND NOT active AND match_keys @> ARRAY[$2::text] LIMIT 1`;
  if (key && (await tx.query(inactive, [upstream.id, key])).length > 0) throw new NotProvisioned(SCIM_INACTIVE());
  const deleted = await tx.query('SELECT FROM scim_deleted WHERE upstream = $1 AND key IN ($2, $3)', [
    upstream.id,
    subjectKey(subject),
    key,
  ]);
  if (deleted.length > 0) throw new NotProvisioned(SCIM_DELETED());
  return undefined;
}

async function waitingPerson(tx: Queryable, upstream: Upstream, key: string): Promise<Person | undefined> {
  const waiting = `${SELECT_PEOPLE} AND NOT matched AND match_keys @> ARRAY[$2::text] LIMIT 2`;
  // Read again once the user is locked, so that of two subjects with one claim only the first gets them.
  await tx.query(`SELECT FROM users WHERE id IN (SELECT "userId" FROM (${waiting}) w) ORDER BY id FOR NO KEY UPDATE`, [
    upstream.id,
    key,
  ]);
  const [person, another] = await tx.query<Person>(waiting, [upstream.id, key]);
  if (another) throw new NotProvisioned(SCIM_AMBIGUOUS());
  return person;
}

/** SCIM's names come first, or each sign-in and each update would undo the other. */
function withProfile(identity: Identity, person: Person): Identity {
  const { username, email = identity.email, attributes } = profileOf(person);
  const given = Object.entries(attributes).filter(([, value]) => value !== undefined);
  const isSameAddress = matchKey('emails', email ?? '') === matchKey('emails', identity.email ?? '');
  return {
    ...identity,
    username,
    email,
    emailVerified: isSameAddress ? identity.emailVerified : undefined,
    attributes: { ...identity.attributes, ...Object.fromEntries(given) },
  };
}
