import type { Queryable } from '../../platform/store/database.ts';
import { counted, firstOf } from '../../platform/text/wording.ts';
import type { Upstream } from '../upstreams/connector.ts';
import { matchOf } from '../upstreams/provisioned/people.ts';
import { quoted } from '../users/names/syntax.ts';
import type { Note } from './warnings.ts';

const MIN_TOKEN_LENGTH = 32;
const MAX_NAMED = 3;

/** Ids that a provider gives out, by the end of their name. Of any other claim it is not known who can set it. */
const LASTING_CLAIM =
  /(^|[/:])(sub|id|oid|objectidentifier|objectguid|objectid|entryuuid|primarysid|subject-id|pairwise-id)$/i;

export async function scimWarnings(upstreams: Upstream[], db: Queryable | undefined): Promise<Note[]> {
  const notes = upstreams.flatMap((upstream) => [...shortToken(upstream), ...changeableClaim(upstream)]);
  if (db)
    for (const upstream of upstreams) {
      notes.push(...(await unmatchedPeople(upstream, db)), ...(await unprovisionedPeople(upstream, db)));
    }
  return notes;
}

function shortToken({ id, scim_token = '' }: Upstream): Note[] {
  if (scim_token.length >= MIN_TOKEN_LENGTH) return [];
  return [
    {
      message: `The scim_token of ${id} has fewer than ${MIN_TOKEN_LENGTH} characters, and whoever guesses it can give and take roles.`,
      advice: 'Use a random one, as from `openssl rand -hex 32`.',
    },
  ];
}

function changeableClaim(upstream: Upstream): Note[] {
  const { claim } = matchOf(upstream);
  if (LASTING_CLAIM.test(claim)) return [];
  return [
    {
      message: `The scim_match of ${upstream.id} uses the claim ${quoted(claim)}. If people can change that there, they can take the account and roles of anyone who has yet to sign in.`,
      advice: 'Match by an id that the provider gives out, such as sub, or oid at Entra ID.',
    },
  ];
}

async function unmatchedPeople(upstream: Upstream, db: Queryable): Promise<Note[]> {
  const waiting = await db.query<{ username: string; total: number }>(
    `SELECT u.username, count(*) OVER ()::int AS total FROM scim_users s JOIN users u ON u.id = s.user_id
     WHERE s.upstream = $1 AND s.active AND NOT s.matched ORDER BY s.created_at LIMIT ${MAX_NAMED}`,
    [upstream.id],
  );
  if (!waiting[0]) return [];
  const { total } = waiting[0];
  const names = waiting.map(({ username }) => quoted(username));
  const { attribute, claim } = matchOf(upstream);
  return [
    {
      message: `No sign-in has matched ${counted(total, 'user')} whom ${upstream.id} provisioned: ${firstOf(names, MAX_NAMED, total)}.`,
      advice: `That is right for someone who has yet to sign in. Otherwise correct scim_match, by which ${attribute} has to equal the claim ${quoted(claim)}.`,
    },
  ];
}

async function unprovisionedPeople({ id }: Upstream, db: Queryable): Promise<Note[]> {
  const outside = await db.query<{ username: string; total: number }>(
    `SELECT u.username, count(*) OVER ()::int AS total FROM upstream_links l JOIN users u ON u.id = l.user_id
     WHERE l.upstream = $1 AND NOT l.migrated AND NOT u.disabled
       AND NOT EXISTS (SELECT FROM scim_users s WHERE (s.upstream, s.subject) = (l.upstream, l.subject))
     ORDER BY u.username_key LIMIT ${MAX_NAMED}`,
    [id],
  );
  if (!outside[0]) return [];
  const { total } = outside[0];
  const names = outside.map(({ username }) => quoted(username));
  return [
    {
      message: `SCIM cannot put out ${counted(total, 'user')} who signed in through ${id} and matched nobody: ${firstOf(names, MAX_NAMED, total)}.`,
      advice: 'Have the provider provision them, or correct scim_match. `grantor users disable` keeps one out.',
    },
  ];
}
