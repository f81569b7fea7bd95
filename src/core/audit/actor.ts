import { AsyncLocalStorage } from 'node:async_hooks';
import type { Exchange } from '../../platform/http/exchange.ts';
import { systemUser } from '../../platform/system-user.ts';
import type { Trail } from './trail.ts';

/** Who is acting, and from where. */
export interface Origin {
  actor: string;
  ip: string | null;
  request_id: string | null;
}

type Scope = { exchange: Exchange; trail: Trail } | { command: string };

const scopes = new AsyncLocalStorage<Scope>();

export function asRequest(exchange: Exchange, trail: Trail, serve: () => void): void {
  scopes.run({ exchange, trail }, serve);
}

export function asCommand<T>(work: () => T): T {
  return scopes.run({ command: `cli:${systemUser()?.username ?? process.getuid?.() ?? 'unknown'}` }, work);
}

/** Read at each event, since a request learns its user on the way. */
export function currentOrigin(): Origin {
  const scope = scopes.getStore();
  if (!scope || 'command' in scope) return { actor: scope?.command ?? 'server', ip: null, request_id: null };
  const { user, client, ip = null, id } = scope.exchange;
  return { actor: user ?? client ?? 'anonymous', ip, request_id: id };
}

export function currentRequestScope(): { exchange: Exchange; trail: Trail } | undefined {
  const scope = scopes.getStore();
  return scope && 'exchange' in scope ? scope : undefined;
}

/** For a request that has just proved whose it is, before the change that this allows. */
export function identify(who: Pick<Exchange, 'user' | 'client'>): void {
  const scope = currentRequestScope();
  if (scope) Object.assign(scope.exchange, who);
}
