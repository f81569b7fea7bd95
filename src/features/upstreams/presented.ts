import {
  type EntryName,
  type Identity,
  type Presented,
  type RequestContext,
  type RequestUpstream,
  takesPasswords,
  type Upstream,
} from '../../core/upstreams/connector.ts';
import { UpstreamUnavailable, withinLimits } from '../../core/upstreams/passwords.ts';
import { UNKNOWN_USER } from '../../core/users/causes.ts';
import type { Config } from '../../platform/config/types.ts';
import { Failure } from '../../platform/http/failure.ts';
import type { PageRequest, WebServices } from '../../web/services.ts';
import { NOT_IN_DIRECTORY } from './causes.ts';
import { NoAnswer } from './connectors/fetch.ts';
import { spendingIn } from './spent.ts';

/** Who someone is, and the upstream whose user that makes them. */
export interface Vouched {
  home: Upstream;
  identity: Identity;
}

export function contextOf({ config, db }: WebServices): RequestContext {
  return { config, ...spendingIn(db) };
}

/**
 * Undefined if the request shows nobody. The answer may then have become a 401, whose body a browser shows if it
 * cannot meet the challenge: so the caller always sends a page with a way on.
 */
export async function readRequest(
  { services, ctx }: PageRequest,
  upstream: RequestUpstream,
): Promise<Vouched | undefined> {
  const { config } = services;
  const answer = await upstream.connector.identify(ctx.req, contextOf(services));
  if (!answer) return undefined;
  if ('challenge' in answer) {
    ctx.status = 401;
    ctx.set('WWW-Authenticate', answer.challenge);
    return undefined;
  }
  if (answer.reply) ctx.set('WWW-Authenticate', answer.reply);
  return vouchedBy(config, upstream, answer);
}

/** With `directory`, it is the directory that says who this is. */
export async function vouchedBy(
  config: Config,
  upstream: RequestUpstream,
  { identity, entry }: Presented,
): Promise<Vouched> {
  const { directory: id } = upstream.connector;
  if (id === undefined) return { home: upstream, identity };
  const home = config.upstreams.filter(takesPasswords).find((one) => one.id === id);
  const directory = home?.connector.directory;
  if (!home || !directory) throw new Error(`upstream ${id} is no directory`);
  const found = await withinLimits(home, (signal) => directory.findPerson(entry, signal)).catch((error: unknown) => {
    throw error instanceof UpstreamUnavailable ? new NoAnswer(home, error.fault) : error;
  });
  if (!('refused' in found)) return { home, identity: found };
  const missing = NOT_IN_DIRECTORY({ id: upstream.id, name: upstream.name, directory: id, sought: textOf(entry) });
  throw new Failure(403, 'login_failed', found.refused.is(UNKNOWN_USER) ? missing : found.refused);
}

function textOf(entry: EntryName): string {
  return 'principal' in entry ? entry.principal : entry.value;
}
