import type { RequestListener } from 'node:http';
import { Counter, Gauge, Registry } from 'prom-client';
import { addProcessMetrics } from './process.ts';
import { type Observe, requestMetrics } from './requests.ts';
import { addStateMetrics, type Observed } from './state.ts';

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
