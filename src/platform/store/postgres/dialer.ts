import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import pg from 'pg';
import { Refusal } from '../../refusal.ts';
import { READ_ONLY, Rejected, reasonOf, unavailable } from '../errors.ts';
import { Session } from './session.ts';
import type { Host, Target } from './target.ts';

/** Gives what is wrong with a server, if anything. */
type Test = (session: Session) => string | false;

const writable: Test = ({ readOnly }) => readOnly && READ_ONLY;
const standby: Test = ({ standby }) => !standby && 'it is not a standby';
const anything: Test = () => false;

/** One round of the hosts for each test. Where any host will do, one that can write is still the better. */
const ROUNDS = {
  any: [writable, anything],
  'read-write': [writable],
  'read-only': [({ readOnly }) => !readOnly && 'it is not read-only'],
  primary: [({ standby }) => standby && 'it is a standby, and read-only'],
  standby: [standby],
  'prefer-standby': [standby, anything],
} satisfies Record<string, Test[]>;

/** Finds the host to talk to, as libpq does ("Specifying Multiple Hosts"). */
export class Dialer {
  readonly #target: Target;
  /** Asked first, so that a silent host before it delays only one connection. */
  #lastGood: Host | undefined;

  constructor(target: Target) {
    this.#target = target;
  }

  async dial({ mustWrite }: { mustWrite: boolean }): Promise<Session> {
    const { hosts, random, wanted = 'any' } = this.#target;
    const rank = (host: Host): number => (random ? Math.random() : Number(host !== this.#lastGood));
    let candidates = hosts
      .map((host) => ({ host, rank: rank(host) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ host }) => host);
    const failures: { host: Host; error: unknown }[] = [];

    for (const test of mustWrite ? [writable] : ROUNDS[wanted]) {
      const unfit: Host[] = [];
      for (const host of candidates) {
        const session = await this.#open(host, (error) => failures.push({ host, error }));
        if (!session) continue;
        const fault = test(session);
        if (!fault) {
          this.#lastGood = host;
          return session;
        }
        void session.end();
        session.destroy();
        failures.push({ host, error: fault });
        unfit.push(host);
        candidates.push(...(await otherAddresses(host)));
      }
      candidates = unfit;
    }

    // Hosts go by their place in the list: after a slip in the URL, a host's name may be part of a password.
    const place = (host: Host): number =>
      hosts.findIndex(({ name, port }) => name === host.name && port === host.port) + 1;
    const reasons = failures.map(
      ({ host, error }) => `${hosts.length > 1 ? `host ${place(host)}: ` : ''}${reasonOf(error)}`,
    );
    const reason = [...new Set(reasons)].join('; ');
    throw failures.some(({ error }) => isLasting(error)) ? new Rejected(reason) : unavailable(reason);
  }

  async #open(host: Host, report: (error: unknown) => void): Promise<Session | undefined> {
    const { timeoutMs } = this.#target;
    let session: Session | undefined;
    let late = false;
    const errors: unknown[] = [];
    const timer = setTimeout(() => {
      late = true;
      session?.destroy(new Error(`connection timeout after ${timeoutMs / 1000} s`));
    }, timeoutMs);
    try {
      const attempts = this.#target.attempts(host);
      for (const config of attempts) {
        session = new Session(this.#target, host, config);
        try {
          await session.open();
          return session;
        } catch (error) {
          session.destroy();
          // Where TLS is optional, a server without it is no fault.
          if (attempts.length === 1 || reasonOf(error) !== NO_TLS) errors.push(error);
          if (late || !session.reached) break;
        }
      }
    } catch (error) {
      errors.push(error);
    } finally {
      clearTimeout(timer);
    }
    // A server that is full or starting may refuse the other way in for good, which says nothing of this one.
    const passing = errors.filter((error) => !isLasting(error));
    const wrongPassword = errors.some((error) => error instanceof pg.DatabaseError && error.code === '28P01');
    for (const error of passing.length > 0 && !wrongPassword ? passing : errors) report(error);
    return undefined;
  }
}

const NO_TLS = 'The server does not support SSL connections';

/** OpenSSL's and Node's codes for a certificate or a handshake that was refused. */
const TLS_FAULT = /^(ERR_SSL_|ERR_TLS_|ERR_OSSL_|UNABLE_TO_|INVALID_(CA|PURPOSE)$|PATH_LENGTH)|CERT|CRL/;

/** Whether the fault is in the settings, so that waiting is unlikely to mend it. */
function isLasting(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) {
    // The sign-in (28), or a setting in `options` (22, 42). PgBouncer has one code for everything.
    const ofPooler = /authentication failed|no such user|unsupported startup parameter|SSL required/i;
    return /^(28|22|42)/.test(error.code ?? '') || ofPooler.test(error.message);
  }
  if (!(error instanceof Error)) return false;
  return (
    error instanceof Refusal || error.message === NO_TLS || ('code' in error && TLS_FAULT.test(String(error.code)))
  );
}

/** One name may stand for the primary and its standbys. */
async function otherAddresses(host: Host): Promise<Host[]> {
  if (isIP(host.address) || host.address.startsWith('/')) return [];
  const found = await lookup(host.address, { all: true }).catch(() => []);
  return found.length > 1 ? found.map(({ address }) => ({ ...host, address })) : [];
}
