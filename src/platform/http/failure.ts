import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import { Refusal, Unavailable } from '../refusal.ts';
import { exchangeOf } from './exchange.ts';

const RETRY_AFTER_SECONDS = 2;

/** A refused request. `message` is safe for the caller; `reason` is the exact cause, for the operator. */
export class Failure extends Error {
  override name = 'Failure';
  readonly status: number;
  /** An OAuth error code, or one in the same style. */
  readonly code: string;
  readonly reason: string | undefined;
  readonly headers: Record<string, string>;

  constructor(
    status: number,
    code: string,
    message: string,
    { reason, headers = {} }: { reason?: string; headers?: Record<string, string> } = {},
  ) {
    super(message);
    this.status = status;
    this.code = code;
    this.reason = reason;
    this.headers = headers;
  }
}

/** A refusal whose message is in the protocol's terms, for an app's developer and not for its user. */
export class ProtocolFailure extends Failure {}

/** Decides what the caller is told of any error, and notes the rest for the log. */
export function failureFrom(error: unknown, request: { req: IncomingMessage }): Failure {
  const exchange = exchangeOf(request);
  let failure: Failure;
  if (error instanceof Failure) {
    failure = error;
  } else if (error instanceof Unavailable) {
    failure = new Failure(503, 'temporarily_unavailable', 'The service cannot do this right now. Try again shortly.', {
      reason: error.message,
      headers: { 'Retry-After': String(RETRY_AFTER_SECONDS) },
    });
  } else if (error instanceof Refusal) {
    failure = new Failure(400, 'invalid_request', error.message);
  } else {
    exchange.bug = error;
    failure = new Failure(500, 'server_error', 'Something went wrong on our side.');
  }
  exchange.error = failure.code;
  exchange.reason = failure.reason ?? failure.message;
  return failure;
}

export const PROBLEM_TYPE = 'application/problem+json';

/** RFC 9457. */
export function problemBody({ status, message }: Failure, requestId: string, extensions?: object): string {
  return JSON.stringify({
    type: 'about:blank',
    title: STATUS_CODES[status],
    status,
    detail: message,
    request_id: requestId,
    ...extensions,
  });
}

/** For a refusal made before Koa sees the request. */
export function sendProblem(req: IncomingMessage, res: ServerResponse, error: unknown): void {
  const failure = failureFrom(error, { req });
  res.writeHead(failure.status, { ...failure.headers, 'Content-Type': PROBLEM_TYPE, 'Cache-Control': 'no-store' });
  res.end(problemBody(failure, exchangeOf({ req }).id));
}
