import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { readWebhookStates, type WebhookState } from '../../core/audit/webhook-states.ts';
import { rotatesAt } from '../../core/keys/schedule.ts';
import type { StoredKey } from '../../core/keys/table.ts';
import type { Services } from '../../core/services.ts';
import { withTimeout } from '../../platform/concurrency.ts';
import { type Exchange, exchangeOf } from '../../platform/http/exchange.ts';
import { CAUSES } from '../../platform/mail/failure.ts';
import { readBacklog } from '../../platform/mail/queue.ts';

/** prom-client's default set starts observers that cannot be stopped, and has names that promtool refuses. */
function addProcessMetrics(registry: Registry): void {
  const add = (Kind: typeof Counter | typeof Gauge, name: string, help: string, read: () => number): void => {
    const metric: Counter | Gauge = new Kind({
      name: `grantor_process_${name}`,
      help,
      registers: [registry],
      collect() {
        metric.reset();
        metric.inc(read());
      },
    });
  };
  add(Gauge, 'resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  add(Gauge, 'heap_used_bytes', 'The JavaScript heap in use.', () => process.memoryUsage().heapUsed);
  add(Gauge, 'start_time_seconds', 'When the process started.', () => Math.round(performance.timeOrigin / 1000));
  add(Counter, 'cpu_seconds_total', 'User and system CPU time.', () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
  add(Counter, 'event_loop_busy_seconds_total', 'Time for which the event loop was not idle.', () => {
    return performance.eventLoopUtilization().active / 1000;
  });
}

const METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']);
const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const LOGIN_RESULTS = ['success', 'failure', 'throttled'] as const;

type Observe = (req: IncomingMessage, res: ServerResponse) => void;

function loginResult({ login, grant, error }: Exchange, status: number): (typeof LOGIN_RESULTS)[number] | undefined {
  if (login === 'succeeded' || grant === 'password') return 'success';
  if (login !== 'attempted') return undefined;
  if (status === 429) return 'throttled';
  return error && status < 500 ? 'failure' : undefined;
}

/** Counts requests as they end. Each label has a fixed set of values, or a caller could fill Prometheus with series. */
function requestMetrics(registry: Registry): Observe {
  const registers = [registry];
  const counter = (name: string, help: string, ...labelNames: string[]) =>
    new Counter({ name, help, labelNames, registers });
  const requests = counter(
    'grantor_http_requests_total',
    'Requests, by the pattern of their route.',
    'route',
    'method',
    'status',
  );
  const duration = new Histogram({
    name: 'grantor_http_request_duration_seconds',
    help: 'The time to answer a request.',
    labelNames: ['route'],
    buckets: SECONDS,
    registers,
  });
  const tokens = counter('grantor_tokens_issued_total', 'Access tokens issued.', 'grant_type');
  const logins = counter('grantor_logins_total', 'Logins, on the pages and by the password grant.', 'result');
  for (const result of LOGIN_RESULTS) logins.inc({ result }, 0);

  return (req, res) => {
    const started = performance.now();
    res.once('close', () => {
      const exchange = exchangeOf({ req });
      const route = exchange.route ?? 'unmatched';
      const method = req.method && METHODS.has(req.method) ? req.method : 'other';
      requests.inc({ route, method, status: res.headersSent ? res.statusCode : 'abandoned' });
      duration.observe({ route }, (performance.now() - started) / 1000);
      if (exchange.grant) tokens.inc({ grant_type: exchange.grant });
      const result = loginResult(exchange, res.statusCode);
      if (result) logins.inc({ result });
    });
  };
}

/** A scrape has to be answered during an outage too, well within Prometheus's timeout. */
const PROBE_MS = 1000;

interface Observed {
  keys: StoredKey[];
  services: Services;
}

type Samples = [label: string, value: number][];

/** Undefined if it fails or is late. */
function inTime<T>(probe: Promise<T>): Promise<T | undefined> {
  return withTimeout(probe, PROBE_MS, () => undefined).catch(() => undefined);
}

async function answers(probe: Promise<unknown>): Promise<number> {
  return (await inTime(probe.then(() => 1))) ?? 0;
}

async function waitingMail({ services }: Observed): Promise<Samples> {
  const backlog = await inTime(readBacklog(services.db));
  if (!backlog) return [];
  return Object.keys(CAUSES).map((cause) => [cause, backlog.find((each) => each.cause === cause)?.count ?? 0]);
}

/** The gauges of one scrape share one query. */
function webhookSampler(): (field: 'waiting' | 'failed' | 'dropped') => (now: Observed) => Promise<Samples> {
  let reading: Promise<WebhookState[] | undefined> | undefined;
  return (field) =>
    async ({ services }) => {
      reading ??= inTime(readWebhookStates(services.db, services.config.webhooks)).finally(() => {
        reading = undefined;
      });
      return ((await reading) ?? []).map((state) => [state.id, state[field]]);
    };
}

function ofActiveKeys({ keys }: Observed, since: (key: StoredKey) => Date): Samples {
  return keys
    .filter((key) => key.state === 'active')
    .map((key) => [key.algorithm, Math.max(0, Date.now() - +since(key)) / 1000]);
}

/** Gauges that are read at each scrape. They have no samples while the server waits for its database. */
function addStateMetrics(registry: Registry, observed: () => Observed | undefined): void {
  const gauge = (name: string, help: string, label: string, read: (now: Observed) => Samples | Promise<Samples>) =>
    new Gauge({
      name,
      help,
      labelNames: [label],
      registers: [registry],
      async collect() {
        const now = observed();
        const samples = now ? await read(now) : [];
        this.reset();
        for (const [value, sample] of samples) this.set({ [label]: value }, sample);
      },
    });

  gauge('grantor_password_hashes', 'Password hashes that run, or wait for their turn.', 'state', ({ services }) =>
    Object.entries(services.hasher.load),
  );
  gauge(
    'grantor_db_pool_connections',
    'Connections to Postgres, and calls that wait for one.',
    'state',
    ({ services }) => Object.entries(services.db.load),
  );
  gauge('grantor_store_up', 'Whether the store answered within a second.', 'store', async ({ services }) => {
    const postgres = answers(services.db.query('SELECT 1'));
    const redis: Samples = services.config.redis_url ? [['redis', await answers(services.shortLived.ping())]] : [];
    return [['postgres', await postgres], ...redis];
  });
  gauge('grantor_mail_waiting', 'Queued mail whose last attempt failed.', 'cause', waitingMail);
  const ofWebhooks = webhookSampler();
  gauge('grantor_webhook_waiting', 'Events that are queued for a webhook.', 'webhook', ofWebhooks('waiting'));
  gauge('grantor_webhook_failing', 'Queued events whose last attempt failed.', 'webhook', ofWebhooks('failed'));
  gauge('grantor_webhook_dropped', 'Events given up since the webhook was added.', 'webhook', ofWebhooks('dropped'));
  gauge('grantor_signing_key_age_seconds', 'How long the active key has been signing.', 'algorithm', (now) =>
    ofActiveKeys(now, (key) => key.activated_at ?? key.created_at),
  );
  gauge('grantor_signing_key_overdue_seconds', 'How long ago it should have been rotated.', 'algorithm', (now) =>
    ofActiveKeys(now, (key) => rotatesAt(now.keys, key, now.services.config.keys)),
  );
}

const TEXT = { 'Content-Type': 'text/plain; charset=utf-8' };

/** One server's metrics. The registry is its own, since a process may hold several servers. */
export class Metrics {
  readonly #registry = new Registry();
  readonly observe: Observe = requestMetrics(this.#registry);
  readonly #reloadOk = new Gauge({
    name: 'grantor_config_last_reload_successful',
    help: '0 while the config file has been refused and an older one is in force.',
    registers: [this.#registry],
  });
  readonly #loadedAt = new Gauge({
    name: 'grantor_config_last_reload_success_timestamp_seconds',
    help: 'When the config in force was applied.',
    registers: [this.#registry],
  });
  readonly #reloads = new Counter({
    name: 'grantor_config_reloads_total',
    help: 'Versions of the config file that were applied or refused.',
    labelNames: ['result'],
    registers: [this.#registry],
  });

  constructor(observed: () => Observed | undefined) {
    addStateMetrics(this.#registry, observed);
    addProcessMetrics(this.#registry);
    for (const result of ['success', 'failure']) this.#reloads.inc({ result }, 0);
    this.#reloadOk.set(1);
    this.#loadedAt.setToCurrentTime();
  }

  reloaded(ok: boolean): void {
    this.#reloads.inc({ result: ok ? 'success' : 'failure' });
    this.#reloadOk.set(Number(ok));
    if (ok) this.#loadedAt.setToCurrentTime();
  }

  /** For the listener on `metrics_listen`. */
  readonly handler: RequestListener = (req, res) => {
    req.resume();
    if (req.url?.split('?')[0] !== '/metrics') res.writeHead(404, TEXT).end('The metrics are at /metrics.\n');
    else if (req.method !== 'GET' && req.method !== 'HEAD') res.writeHead(405, { Allow: 'GET, HEAD' }).end();
    else {
      this.#registry.metrics().then(
        (text) => res.writeHead(200, { 'Content-Type': this.#registry.contentType }).end(text),
        () => res.writeHead(503, TEXT).end('The metrics could not be read.\n'),
      );
    }
  };
}
