import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Cause } from '../cause.ts';
import { Refusal, Unavailable } from '../refusal.ts';
import { INPUT_REFUSED, SERVER_FAULT, SERVICE_UNAVAILABLE } from './causes.ts';
import { exchangeOf, noteRefusal } from './exchange.ts';

const RETRY_AFTER_SECONDS = 2;

/** A refused request. `message` is safe for the caller; `cause` is for the operator. */
export class Failure extends Error {
  override name = 'Failure';
  readonly status: number;
  /** An OAuth error code, or one in the same style. */
  readonly code: string;
  override readonly cause: Cause;
  readonly headers: Record<string, string>;

  /** `message` is for an endpoint that says the same whatever the cause. */
  constructor(
    status: number,
    code: string,
    cause: Cause,
    { message = cause.message, headers = {} }: { message?: string; headers?: Record<string, string> } = {},
  ) {
    super(message);
    this.status = status;
    this.code = code;
    this.cause = cause;
    this.headers = headers;
  }
}

/** A refusal whose message is in the protocol's terms, for an app's developer and not for its user. */
export class ProtocolFailure extends Failure {}

/** Decides what the caller is told of any error, and notes the rest for the log. */
export function failureFrom(error: unknown, request: { req: IncomingMessage }): Failure {
  let failure: Failure;
  if (error instanceof Failure) {
    failure = error;
  } else if (error instanceof Unavailable) {
    const cause = SERVICE_UNAVAILABLE({ reason: error.message, fix: error.fix });
    failure = new Failure(503, 'temporarily_unavailable', cause, {
      headers: { 'Retry-After': String(RETRY_AFTER_SECONDS) },
    });
  } else if (error instanceof Refusal) {
    failure = new Failure(400, 'invalid_request', INPUT_REFUSED({ message: error.message, reason: error.english }));
  } else {
    exchangeOf(request).bug = error;
    failure = new Failure(500, 'server_error', SERVER_FAULT());
  }
  noteRefusal(request, failure.cause, failure.code);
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
