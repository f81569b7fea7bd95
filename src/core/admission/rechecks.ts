import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { epochSeconds } from '../../platform/clock.ts';
import { Semaphore } from '../../platform/concurrency.ts';
import type { Database, Queryable } from '../../platform/store/database.ts';
import { reasonOf } from '../../platform/store/errors.ts';
import type { Identity, Recheck, Upstream } from '../upstreams/connector.ts';
import { noteAnswer, noteGone } from '../upstreams/roles.ts';
import { linksOf, narrowMappedRoles } from '../users/upstream-links.ts';
import { findUserById, type LinkStatus, type User } from '../users/user.ts';
import { isTooOld, whyNotVouched } from './rules.ts';

const TIMEOUT_MS = 5000;
/** How long a request waits for a look-up. A later answer still counts, from the next request on. */
const WAIT_MS = 2000;
/** The same while the directory is down, when only one look-up is under way and only its own request waits. */
const WAIT_WHILE_DOWN_MS = 400;
const MAX_CONNECTIONS = 64;

interface Directory {
  isDown: boolean;
  /** By user id, with those that wait their turn. */
  inFlight: Map<string, Promise<void>>;
  connections: Semaphore;
}

/** Keeps what upstreams said of their users from growing old. */
export class Rechecks {
  readonly #db: Database;
  readonly #log: Logger;
  readonly #directories = new Map<string, Directory>();
  readonly #stopping = new AbortController();

  constructor(db: Database, log: Logger) {
    this.#db = db;
    this.#log = log;
  }

  /** The same object if nothing was due. Undefined if the user has been deleted meanwhile. */
  async upToDate(upstreams: readonly Upstream[], user: User): Promise<User | undefined> {
    const work = user.links.flatMap((link) => {
      const upstream = upstreams.find(({ id }) => id === link.upstream);
      const recheck = upstream?.connector.recheck;
      if (recheck) {
        return Date.now() - link.checkedAt >= recheck.seconds * 1000 ? this.#ask(upstream, recheck, user.id) : [];
      }
      const kept = upstream ? rolesStillGiven(upstream, user, link) : link.roles;
      return kept.length < link.roles.length ? this.#keepRoles(user.id, link, kept) : [];
    });
    if (work.length === 0) return user;
    await Promise.all(work);
    return findUserById(this.#db, user.id);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.allSettled([...this.#directories.values()].flatMap(({ inFlight }) => [...inFlight.values()]));
  }

  async #ask(upstream: Upstream, recheck: Recheck, userId: string): Promise<void> {
    const directory: Directory = this.#directories.get(upstream.id) ?? {
      isDown: false,
      inFlight: new Map(),
      connections: new Semaphore(MAX_CONNECTIONS),
    };
    this.#directories.set(upstream.id, directory);
    const { isDown, inFlight, connections } = directory;
    if (isDown && inFlight.size > 0) return;
    let lookUp = inFlight.get(userId);
    if (!lookUp) {
      lookUp = connections
        .run(() => this.#lookUp(upstream, recheck, userId, directory))
        .finally(() => inFlight.delete(userId));
      inFlight.set(userId, lookUp);
    }
    const waitMs = isDown ? WAIT_WHILE_DOWN_MS : WAIT_MS;
    if (await Promise.race([lookUp, sleep(waitMs, true, { ref: false })])) {
      this.#noteOutage(upstream, directory, `no answer in ${waitMs / 1000} s`);
    }
  }

  /** It throws only when the database fails, since a directory that fails leaves its last answer standing. */
  async #lookUp(upstream: Upstream, recheck: Recheck, userId: string, directory: Directory): Promise<void> {
    if (this.#stopping.signal.aborted) return;
    const askedAt = new Date();
    const link = (await linksOf(this.#db, userId)).find((one) => one.upstream === upstream.id);
    if (!link) return;
    const signal = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), this.#stopping.signal]);
    let identity: Identity | undefined;
    try {
      identity = await recheck.lookUp(link, signal);
    } catch (error) {
      return this.#noteOutage(upstream, directory, reasonOf(error));
    }
    if (directory.isDown) this.#log.info({ upstream: upstream.id }, 'the directory answers again');
    directory.isDown = false;
    await this.#unlessOvertaken(userId, upstream.id, askedAt, (tx) =>
      identity ? noteAnswer(tx, userId, upstream, identity) : noteGone(tx, userId, upstream.id),
    );
  }

  /** An outage that lasts is logged once. */
  #noteOutage({ id }: Upstream, directory: Directory, reason: string): void {
    if (directory.isDown || this.#stopping.signal.aborted) return;
    directory.isDown = true;
    this.#log.warn(
      { upstream: id, reason },
      'the directory cannot be reached for a recheck, so its last answers stand',
    );
  }

  #keepRoles(userId: string, { upstream, checkedAt }: LinkStatus, kept: string[]): Promise<void> {
    return this.#unlessOvertaken(userId, upstream, new Date(checkedAt + 1), (tx) =>
      narrowMappedRoles(tx, userId, upstream, kept),
    );
  }

  /** A sign-in, or another replica, may have brought newer word since `asOf`. */
  #unlessOvertaken(
    userId: string,
    upstream: string,
    asOf: Date,
    change: (tx: Queryable) => Promise<void>,
  ): Promise<void> {
    return this.#db.transaction(async (tx) => {
      await tx.query('SELECT FROM users WHERE id = $1 FOR NO KEY UPDATE', [userId]);
      const stale = await tx.query(
        'SELECT FROM upstream_links WHERE user_id = $1 AND upstream = $2 AND checked_at <= $3',
        [userId, upstream, asOf],
      );
      if (stale.length > 0) await change(tx);
    });
  }
}

/** Of the roles that an upstream which cannot be asked has mapped, those that still count. */
function rolesStillGiven(upstream: Upstream, user: User, link: LinkStatus): string[] {
  if (link.roles.length === 0) return [];
  // A linked user can go on with their local password.
  if (user.upstream === null && hasLapsed(upstream, link)) return [];
  // That the config still maps a role for one tenant must not keep it for the people of another.
  const mapped = upstream.connector.rolesOfTenant?.(link.tenant) ?? link.roles;
  return link.roles.filter((role) => mapped.includes(role));
}

function hasLapsed(upstream: Upstream, link: LinkStatus): boolean {
  return whyNotVouched(upstream, link) !== undefined || isTooOld(upstream, epochSeconds(new Date(link.checkedAt)));
}
