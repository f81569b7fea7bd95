import { setImmediate } from 'node:timers/promises';
import type { Context, Middleware } from 'koa';
import type { Services } from '../../core/services.ts';
import { NOT_A_REFRESH_TOKEN, NOT_AN_ACCESS_TOKEN } from '../../core/tokens/causes.ts';
import { isAccountable, stateOf } from '../../oauth/request.ts';
import { exchangeOf, networkOf } from '../../platform/http/exchange.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { Allowances } from './allowance.ts';
import { diagnose } from './diagnose.ts';
import { type Refused, refusedOf } from './refused.ts';
import { addToCount, HOUR_MS, type Kept, saveRefusals, trimRefusals } from './table.ts';

export const REFUSAL_FLUSH_MS = 100;
/** For one network, or one authenticated client. */
export const EACH = { burst: 300, perSecond: 5 };
/** For all anonymous callers, and as much again for the authenticated. It is also the length of each one's queue. */
export const ALL = { burst: 1000, perSecond: 50 };
/** Trimming reads as many index entries as the cap, so it waits for this many new rows. */
const TRIM_EVERY = 500;

type Heading = Pick<Kept, 'request_id' | 'route' | 'status' | 'error' | 'authenticated'>;

interface Lane {
  allowances: Allowances;
  queue: { heading: Heading; at: Date; refused: Refused }[];
}

const newLane = (): Lane => ({ allowances: new Allowances(EACH, ALL), queue: [] });

/** Takes refusals from requests at next to no cost. Diagnosing and writing them happens in `flush`. */
export class RefusalRecorder {
  readonly #anonymous = newLane();
  readonly #authenticated = newLane();
  readonly #counts = new Map<number, number>();
  /** Starts full, so that a process which often restarts trims too. */
  #untrimmed = TRIM_EVERY;

  /** `read` is called only for a refusal that is within the allowances. */
  note(heading: Heading, caller: string, read: () => Refused): void {
    const at = new Date();
    // A device that waits for its user is told this every few seconds.
    if (heading.error !== 'authorization_pending') {
      const hour = +at - (+at % HOUR_MS);
      this.#counts.set(hour, (this.#counts.get(hour) ?? 0) + 1);
    }
    const { allowances, queue } = heading.authenticated ? this.#authenticated : this.#anonymous;
    if (queue.length < ALL.burst && allowances.take(caller)) queue.push({ heading, at, refused: read() });
  }

  /** What cannot be written is dropped, so an outage piles nothing up. */
  async flush(db: Queryable): Promise<void> {
    const waiting = [...this.#authenticated.queue.splice(0), ...this.#anonymous.queue.splice(0)];
    const counts = [...this.#counts];
    this.#counts.clear();

    const rows: Kept[] = [];
    for (const { heading, at, refused } of waiting) {
      rows.push({ ...heading, at, ...(await diagnose(refused)) });
      // Requests go first.
      if (rows.length % 20 === 0) await setImmediate();
    }
    if (rows.length > 0) await saveRefusals(db, rows);
    for (const [hour, count] of counts) await addToCount(db, new Date(hour), count);

    this.#untrimmed += rows.length;
    if (rows.length === 0 || this.#untrimmed < TRIM_EVERY) return;
    await trimRefusals(db);
    this.#untrimmed = 0;
  }
}

const WITH_CREDENTIALS = ['/token', '/par', '/device/authorize', '/introspect', '/revoke'];
const PROTOCOL = [...WITH_CREDENTIALS, '/authorize', '/userinfo', '/reg', '/forward-auth'];
const FOR_PEOPLE = /^\/(authorize|interaction|device|logout|forward-auth\/site|account|admin)(\/|$)/;
/** The provider gives these only once it has authenticated the client. */
const AFTER_AUTHENTICATION = /^(invalid_(grant|scope|target|dpop_proof)|unauthorized_client|unsupported_grant_type)$/;

/** Who has proved to be the caller, if anybody. Naming a client proves nothing. */
async function provenCaller({ clients }: Services, ctx: Context, route: string): Promise<string | undefined> {
  const { client: id, error, cause } = exchangeOf(ctx);
  const client = await clients.find(id);
  // An API passes on whatever an anonymous caller sends it for a token.
  if (!client || cause?.is(NOT_AN_ACCESS_TOKEN, NOT_A_REFRESH_TOKEN)) return undefined;
  // These routes name a client only for a token that is in force.
  if (route === '/forward-auth' || route.startsWith('/admin/api')) return `tokens of ${id}`;
  if (!WITH_CREDENTIALS.includes(route) || !isAccountable(client) || error === 'invalid_client') return undefined;
  return stateOf(ctx).secretHash || !error || AFTER_AUTHENTICATION.test(error) ? `client ${id}` : undefined;
}

/** Goes before all routes, and hands their refusals to the recorder. */
export function watchRefusals(services: Services, refusals: RefusalRecorder): Middleware {
  return async (ctx, next) => {
    // Read first, since the check of a client's secret may replace it.
    const authorization = ctx.get('Authorization');
    await next();
    const exchange = exchangeOf(ctx);
    const { cause } = exchange;
    if (!cause) return;
    // A wrong method matches no route.
    const route = exchange.route ?? PROTOCOL.find((path) => path === ctx.path) ?? 'unmatched';
    // Any page that refuses shows its request id.
    const isShown = FOR_PEOPLE.test(route) || ctx.type === 'text/html';
    if (!PROTOCOL.includes(route) && !(exchange.error && isShown)) return;

    const proven = await provenCaller(services, ctx, route);
    refusals.note(
      { request_id: exchange.id, route, status: ctx.status, error: exchange.error, authenticated: Boolean(proven) },
      proven ?? networkOf(exchange.ip),
      () => refusedOf(services, ctx, route, cause, authorization),
    );
  };
}
