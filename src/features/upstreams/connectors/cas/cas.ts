import type { Identity, UpstreamRequest } from '../../../../core/upstreams/connector.ts';
import { errorCode, fetchFrom, NoAnswer, NotVouched } from '../fetch.ts';
import type { CasUpstream } from './index.ts';
import { readCasReply } from './reply.ts';

/** CAS fixes no names, so these are the ones that directories commonly release. */
const PROFILE = {
  name: ['displayName', 'name', 'cn'],
  given_name: ['givenName', 'given_name', 'first_name'],
  family_name: ['sn', 'family_name', 'last_name'],
};

function endpoint({ url }: CasUpstream, path: string): string {
  return url.replace(/\/+$/, '') + path;
}

/** The same in both steps. A ticket is good for one service, so the state in it ties the ticket to this login. */
function queryOf({ callback, state, freshSince }: UpstreamRequest): URLSearchParams {
  const service = `${callback}?state=${state}`;
  return new URLSearchParams({ service, ...(freshSince !== undefined && { renew: 'true' }) });
}

export async function examineCas(upstream: CasUpstream): Promise<[]> {
  await fetchFrom(upstream, endpoint(upstream, '/login'));
  return [];
}

export async function casLoginUrl(upstream: CasUpstream, request: UpstreamRequest): Promise<string> {
  // So that the users of a server that is down get our page, with its way back, and not their browser's.
  await examineCas(upstream);
  return `${endpoint(upstream, '/login')}?${queryOf(request)}`;
}

/** `answer` is the query that the browser brought back. */
export async function casIdentity(
  upstream: CasUpstream,
  request: UpstreamRequest,
  answer: URLSearchParams,
): Promise<Identity> {
  const ticket = answer.get('ticket') ?? '';
  // Some servers copy a bad ticket into their reply without escaping it.
  if (!/^[\w.:=+/~@-]{1,4096}$/.test(ticket)) throw new NotVouched(upstream, 'the ticket is missing or malformed');
  const query = queryOf(request);
  query.set('ticket', ticket);
  const path = upstream.protocol === 2 ? '/serviceValidate' : '/p3/serviceValidate';
  const response = await fetchFrom(upstream, `${endpoint(upstream, path)}?${query}`);
  const reply = readCasReply(await response.text());
  if (reply && 'failure' in reply) {
    const Outcome = reply.failure === 'INTERNAL_ERROR' ? NoAnswer : NotVouched;
    throw new Outcome(upstream, `it answered ${errorCode(reply.failure)}`);
  }
  if (!reply || !response.ok) throw new NoAnswer(upstream, `${path} gave no CAS reply (status ${response.status})`);

  const first = (names: string[]): string | undefined => names.flatMap((name) => reply.attributes.get(name) ?? [])[0];
  return {
    subject: reply.user,
    username: reply.user,
    email: first(['mail', 'email']),
    attributes: Object.fromEntries(
      Object.entries(PROFILE).flatMap(([claim, names]) => {
        const value = first(names);
        return value ? [[claim, value]] : [];
      }),
    ),
    groups: reply.attributes.get(upstream.groups_attribute) ?? [],
    claims: Object.fromEntries(reply.attributes),
  };
}
