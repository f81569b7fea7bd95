import type { IncomingMessage, ServerResponse } from 'node:http';
import { Counter, Histogram, type Registry } from 'prom-client';
import { type Exchange, exchangeOf } from '../../platform/http/exchange.ts';

const METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']);
const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const LOGIN_RESULTS = ['success', 'failure', 'throttled'] as const;

export type Observe = (req: IncomingMessage, res: ServerResponse) => void;

function loginResult({ login, grant, error }: Exchange, status: number): (typeof LOGIN_RESULTS)[number] | undefined {
  if (login === 'succeeded' || grant === 'password') return 'success';
  if (login !== 'attempted') return undefined;
  if (status === 429) return 'throttled';
  return error && status < 500 ? 'failure' : undefined;
}

/** Counts requests as they end. Each label has a fixed set of values, or a caller could fill Prometheus with series. */
export function requestMetrics(registry: Registry): Observe {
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
