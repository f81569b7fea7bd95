import type { IncomingMessage, RequestListener } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Rechecks } from '../core/admission/rechecks.ts';
import { asRequest } from '../core/audit/actor.ts';
import { Trail } from '../core/audit/trail.ts';
import { UsageRecorder } from '../core/clients/usage/recorder.ts';
import { FOLLOW_MS } from '../core/keys/schedule.ts';
import type { ProcessServices, Services } from '../core/services.ts';
import { Hasher } from '../core/users/hasher.ts';
import { SecretGuesses } from '../core/users/throttle/client-secrets.ts';
import { Throttle } from '../core/users/throttle/throttle.ts';
import { PROXY_FLUSH_MS, UnlistedProxies } from '../core/warnings/proxies.ts';
import { findWarnings } from '../core/warnings/warnings.ts';
import type { Metrics } from '../features/metrics/metrics.ts';
import type { Address } from '../platform/config/address.ts';
import { keysNeedingRestart } from '../platform/config/restart.ts';
import type { Config } from '../platform/config/types.ts';
import { Capacity } from '../platform/http/capacity.ts';
import { beginExchange, callerFinder, exchangeOf } from '../platform/http/exchange.ts';
import { type FrontOptions, front } from '../platform/http/front.ts';
import { notRunning } from '../platform/http/health.ts';
import { InFlight, type Listener, listen } from '../platform/http/listeners.ts';
import { standardLog } from '../platform/http/log.ts';
import { proxiesInUse } from '../platform/http/outgoing.ts';
import { type Deliver, MAIL_POLL_MS, mailSender } from '../platform/mail/sender.ts';
import { Refusal } from '../platform/refusal.ts';
import { type Job, startJob } from '../platform/repeat.ts';
import type { Queryable } from '../platform/store/database.ts';
import { onceAvailable, openStore } from '../platform/store/open.ts';
import { openShortLived } from '../platform/store/short-lived.ts';
import type { Feature, Started } from '../web/feature.ts';
import type { SignInOptions } from '../web/login/sign-in.ts';
import { buildApp } from './app.ts';
import { FEATURES } from './features.ts';
import { coreJobs } from './jobs.ts';
import { Running } from './running.ts';

/** A reload works while the database is down, and does not wait longer than this for it. */
const RELOAD_WAIT_MS = 500;
/** A file can have any number of problems. The log has them all. */
const MAX_AUDITED_REASON = 1000;

export interface ServerOptions extends SignInOptions {
  /** They go before Grantor's own. */
  features?: Feature[];
  logger?: Logger;
  /** Lines for a person to read, in place of JSON. */
  readableLog?: boolean;
  /** Takes the place of SMTP. */
  deliverMail?: Deliver;
  /** Throws a `Failure` for a request that must not be served. */
  screen?: (req: IncomingMessage) => void;
}

/** Wires the services and the features together, and owns their lives. */
export class Server {
  /** A `node:http` listener. It answers 503 before the start, and once the stop has begun. */
  readonly handler: RequestListener;
  readonly log: Logger;
  readonly capacity = new Capacity();
  readonly #proxies: UnlistedProxies;
  readonly #options: ServerOptions;
  readonly #trail: Trail;
  readonly #listeners: Listener[] = [];
  /** For `#listeners`, which wait for their own requests. */
  readonly #ownHandler: RequestListener;
  readonly #mounted = new InFlight();
  /** How to close the rest of what is open, in the order of opening. */
  readonly #closers: (() => Promise<void>)[] = [];
  /** That of `client_certificates`. */
  #askingListener: Listener | undefined;
  #config: Config;
  #callerOf: FrontOptions['callerOf'];
  #running: Running | undefined;
  #features: Started[] = [];
  /** Only with `metrics_listen`, once started. */
  #metrics: Metrics | undefined;
  #life: { stopping: AbortController; started: Promise<void>; stopped?: Promise<void> } | undefined;

  constructor(config: Config, options: ServerOptions = {}) {
    this.#config = config;
    this.#options = options;
    this.log = options.logger ?? standardLog(config.log_level, options.readableLog);
    this.#proxies = new UnlistedProxies(this.log);
    this.#callerOf = callerFinder(config.trusted_proxies, this.#proxies.note);
    this.#trail = new Trail(this.log);
    const serving = (app: RequestListener): RequestListener =>
      front(config.issuer, this.log, {
        callerOf: (req) => this.#callerOf(req),
        serve: (req, res) => {
          this.#metrics?.observe(req, res);
          options.screen?.(req);
          asRequest(exchangeOf({ req }), this.#trail, () => app(req, res));
        },
      });
    this.#ownHandler = serving((req, res) => (this.#running?.app ?? notRunning)(req, res));
    this.handler = serving((req, res) => {
      if (!this.#running || this.#life?.stopping.signal.aborted) return notRunning(req, res);
      this.#mounted.add(res);
      this.#running.app(req, res);
    });
  }

  /** Where it listens, once it has been started. */
  get addresses(): Address[] {
    return this.#listeners.map((listener) => listener.address);
  }

  /** Resolves once it serves, which may mean waiting for the database. `stop` ends that wait, and this then rejects. */
  async start(): Promise<void> {
    if (this.#life?.stopped) await this.#life.stopped;
    if (!this.#life) {
      const stopping = new AbortController();
      this.#life = { stopping, started: this.#open(stopping.signal) };
    }
    const { stopping, started } = this.#life;
    try {
      await started;
    } catch (error) {
      const interrupted = stopping.signal.aborted;
      await this.stop();
      throw interrupted ? new Refusal('The server was stopped before it had started.') : error;
    }
  }

  /** Answers the requests in flight, and leaves nothing open. */
  async stop(): Promise<void> {
    if (!this.#life) return;
    this.#life.stopping.abort();
    this.#life.stopped ??= this.#life.started.catch(() => {}).then(() => this.#close());
    await this.#life.stopped;
  }

  /** Applies all of a new config, or throws and applies none of it. */
  async reload(config: Config): Promise<void> {
    const fixed = keysNeedingRestart(this.#config, config);
    if (fixed.length > 0) {
      throw new Refusal(`A change to ${fixed.join(', ')} needs a restart, so nothing in the file was applied.`);
    }
    if (!this.#running) throw new Refusal('The server has not started yet.');
    const { db } = this.#running.services;
    await this.#running.reload(config);
    this.#config = config;
    this.#proxies.forget();
    this.#callerOf = callerFinder(config.trusted_proxies, this.#proxies.note);
    for (const listener of this.#listeners) if (config.tls) listener.useCertificate(config.tls);
    const askingTls = config.client_certificates?.tls ?? config.tls;
    if (askingTls) this.#askingListener?.useCertificate(askingTls);
    if (!this.#options.logger) this.log.level = config.log_level;
    await Promise.race([this.#announceConfig(), setTimeout(RELOAD_WAIT_MS, undefined, { ref: false })]);
    this.#metrics?.reloaded(true);
    this.log.info({ clients: config.clients.size }, 'the config was reloaded');
    this.#trail.add({ event: 'config.reloaded', details: { clients: config.clients.size } });
    await Promise.race([this.#logWarnings(db), setTimeout(RELOAD_WAIT_MS, undefined, { ref: false })]);
  }

  noteRefusedReload(reason: string): void {
    this.#metrics?.reloaded(false);
    this.log.error({ reason }, 'the config was not reloaded, and the last good one stays in force');
    this.#trail.add({ event: 'config.refused', details: { reason: reason.slice(0, MAX_AUDITED_REASON) } });
  }

  async #open(signal: AbortSignal): Promise<void> {
    const { log } = this;
    const config = this.#config;
    const proxies = proxiesInUse();
    if (proxies) log.info(proxies, 'outgoing requests go through a proxy, except to the hosts in NO_PROXY');
    if (config.metrics_listen) await this.#serveMetrics(config.metrics_listen);
    const waiting = { signal, log, whileWaiting: () => this.#listen() };
    const { db, sealer, close } = await onceAvailable(() => openStore(config, { purpose: 'server', log }), waiting);
    this.#closers.push(close);
    this.#closers.push(() => this.#trail.close(db));
    const shortLived = await openShortLived(config, db, log);
    this.#closers.push(() => shortLived.close());

    const now = (): Services => running.services;
    const host = { db, log, now };
    const features: Started[] = [];
    for (const feature of [...(this.#options.features ?? []), ...FEATURES]) {
      const started = await feature.start(host);
      features.push(started);
      if (started.stop) this.#closers.push(started.stop);
    }
    const rechecks = new Rechecks(db, log);
    this.#closers.push(() => rechecks.stop());
    const services: ProcessServices = {
      db,
      sealer,
      shortLived,
      rechecks,
      capacity: this.capacity,
      hasher: new Hasher(),
      throttle: new Throttle(db, () => now().sealer),
      secretGuesses: new SecretGuesses(),
      usage: new UsageRecorder(),
      newestClients: () => now().clients,
      announceSignOut: () => {
        for (const feature of features) feature.onSignOut?.();
      },
    };
    const build = (current: Services): RequestListener => buildApp(current, features, this.#options);
    const running = await onceAvailable(() => Running.start(services, config, build, log), waiting);
    // Only now, so that a start during a failover can read the keys, and serve what needs no database.
    db.requireWritable();
    this.#running = running;
    this.#features = features;
    await this.#announceConfig();

    const mail = mailSender(db, now, log, this.#options.deliverMail);
    this.#closers.push(() => mail.stop());
    const jobs: Job[] = [
      { everyMs: FOLLOW_MS, failure: 'the signing keys could not be updated', run: () => running.followKeys() },
      { everyMs: MAIL_POLL_MS, failure: 'queued mail could not be read', run: () => mail.sendDue() },
      { everyMs: PROXY_FLUSH_MS, failure: 'an unlisted proxy could not be noted', run: () => this.#proxies.flush(db) },
      ...features.flatMap((feature) => feature.jobs ?? []),
      ...coreJobs(host, this.#trail),
    ];
    for (const job of jobs) this.#closers.push(startJob(job, log));
    await this.#logWarnings(db);
    await this.#listen();
    log.info({ issuer: config.issuer, listen: this.addresses }, 'ready');
  }

  async #serveMetrics(address: Address): Promise<void> {
    const { Metrics } = await import('../features/metrics/metrics.ts');
    const metrics = new Metrics(() => this.#running);
    const quiet = this.log.child({}, { level: 'silent' });
    const handler: RequestListener = (req, res) => {
      // The listener answers a malformed body through the exchange. Scrapes would only flood the log.
      beginExchange(req, res, undefined, quiet);
      metrics.handler(req, res);
    };
    this.#closers.push((await listen(address, undefined, handler, this.log, { key: 'metrics_listen' })).close);
    this.#metrics = metrics;
  }

  async #announceConfig(): Promise<void> {
    await Promise.allSettled(this.#features.map((feature) => feature.onConfig?.()));
  }

  async #logWarnings(db: Queryable): Promise<void> {
    try {
      for (const { message, ...rest } of await findWarnings(this.#config, db)) this.log.warn(rest, message);
    } catch (error) {
      this.log.error({ reason: String(error) }, 'the settings could not be checked');
    }
  }

  async #listen(): Promise<void> {
    for (const address of this.#config.listen.slice(this.#listeners.length)) {
      this.#listeners.push(await listen(address, this.#config.tls, this.#ownHandler, this.log));
    }
    const { listen: address, tls = this.#config.tls } = this.#config.client_certificates ?? {};
    const options = { key: 'client_certificates.listen', asksForCertificate: true };
    if (address) this.#askingListener ??= await listen(address, tls, this.#ownHandler, this.log, options);
  }

  async #close(): Promise<void> {
    try {
      const listeners = [...this.#listeners.splice(0), this.#askingListener];
      this.#askingListener = undefined;
      await Promise.all([this.#mounted.drain(), ...listeners.map((listener) => listener?.close())]);
      this.#running = undefined;
      for (const close of this.#closers.splice(0).reverse()) await close();
    } finally {
      this.#life = undefined;
    }
  }
}
