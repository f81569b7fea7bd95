import type { Identity } from '../../../../core/upstreams/connector.ts';
import { NoAnswer, NotVouched } from '../fetch.ts';
import { fieldAt, idIn, textIn } from '../fields.ts';
import { fetchWithToken, jsonOf } from '../oauth2/oauth2.ts';
import { admit, anyCase, type Limit } from '../preset.ts';
import type { GitHubUpstream } from './index.ts';

const PAGE_SIZE = 100;
const MAX_PAGES = 20;

interface Caller {
  upstream: GitHubUpstream;
  token: string;
}

/** GitHub's own clouds have the API on a host of its own, and Enterprise Server below a path. */
export function apiOf(base: string): string {
  const { hostname } = new URL(base);
  return hostname === 'github.com' || hostname.endsWith('.ghe.com') ? `https://api.${hostname}` : `${base}/api/v3`;
}

async function get({ upstream, token }: Caller, path: string): Promise<Response> {
  const response = await fetchWithToken(upstream, apiOf(upstream.url) + path, token);
  const { status, headers } = response;
  // A rate limit can come as 403, which must not read as "not a member".
  if (status === 403 && (headers.get('x-ratelimit-remaining') === '0' || headers.has('retry-after'))) {
    throw new NoAnswer(upstream, 'its rate limit is used up');
  }
  return response;
}

/** It counts the pages itself, so that the token goes to no address that an answer names. */
async function listOf(caller: Caller, path: string): Promise<unknown[]> {
  const items: unknown[] = [];
  for (let page = 1; page <= MAX_PAGES; page++) {
    const response = await get(caller, `${path}?per_page=${PAGE_SIZE}&page=${page}`);
    // A GitHub App that was not given the permission. What is missing gives nothing.
    if (page === 1 && [403, 404].includes(response.status)) return [];
    const listed = await jsonOf(caller.upstream, response, path);
    if (!Array.isArray(listed)) throw new NoAnswer(caller.upstream, `${path} gave no list`);
    items.push(...listed.slice(0, PAGE_SIZE));
    if (!response.headers.get('link')?.includes('rel="next"')) return items;
  }
  throw new NoAnswer(caller.upstream, `${path} has over ${MAX_PAGES * PAGE_SIZE} entries`);
}

/** Someone who is only invited is `pending`, and a billing manager is no member. */
async function standingIn(caller: Caller, organization: string): Promise<'member' | 'outside' | 'hidden'> {
  const path = `/user/memberships/orgs/${organization}`;
  const response = await get(caller, path);
  if (response.status === 403) return 'hidden';
  if (response.status === 404) return 'outside';
  const membership = await jsonOf(caller.upstream, response, path);
  const isMember = fieldAt(membership, 'state') === 'active' && fieldAt(membership, 'role') !== 'billing_manager';
  return isMember ? 'member' : 'outside';
}

async function teamsIn(caller: Caller, organizations: string[]): Promise<string[]> {
  return (await listOf(caller, '/user/teams')).flatMap((team) => {
    const [organization, slug] = ['organization.login', 'slug'].map((path) => textIn(fieldAt(team, path)));
    return organization && slug && organizations.includes(anyCase(organization)) ? `${organization}/${slug}` : [];
  });
}

/** It asks only about the organizations that the config names. */
async function membershipsOf(caller: Caller, limit: Limit): Promise<Pick<Identity, 'groups' | 'tenant'>> {
  const mapped = [...caller.upstream.roles.keys()].map(anyCase);
  const named = [...new Set([...(limit.allowed ?? []), ...mapped.map((key) => key.replace(/\/.*/, ''))])];
  const standings = await Promise.all(named.map((organization) => standingIn(caller, organization)));
  const joined = named.filter((_, index) => standings[index] === 'member');
  const hidden = named.filter((_, index) => standings[index] === 'hidden');
  const note = hidden.length > 0 ? `; ${hidden.join(', ')} would not say, and may have to approve the OAuth app` : '';
  const tenant = admit(caller.upstream, limit, joined, note);
  const needsTeams = joined.some((organization) => mapped.some((key) => key.startsWith(`${organization}/`)));
  return { tenant, groups: needsTeams ? [...joined, ...(await teamsIn(caller, joined))] : joined };
}

export async function gitHubIdentity(upstream: GitHubUpstream, limit: Limit, token: string): Promise<Identity> {
  const caller = { upstream, token };
  const user = await jsonOf(upstream, await get(caller, '/user'), '/user');
  // Not `login`, which its owner can give up and someone else can take.
  const subject = idIn(fieldAt(user, 'id'));
  if (!subject) throw new NotVouched(upstream, '/user gave no id');
  const [memberships, addresses] = await Promise.all([membershipsOf(caller, limit), listOf(caller, '/user/emails')]);
  const primary = addresses.find((one) => fieldAt(one, 'primary') === true && fieldAt(one, 'verified') === true);
  const email = textIn(fieldAt(primary, 'email'));
  return {
    subject,
    username: textIn(fieldAt(user, 'login')),
    email,
    emailVerified: email !== undefined,
    attributes: { name: textIn(fieldAt(user, 'name')), picture: textIn(fieldAt(user, 'avatar_url')) },
    ...memberships,
    claims: { ...Object(user), sub: subject, id: subject, email },
  };
}
