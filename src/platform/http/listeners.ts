import { constants, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type RequestListener, type Server, type ServerResponse, STATUS_CODES } from 'node:http';
import { createServer as createTlsServer, Server as TlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Logger } from 'pino';
import { noteHandshake } from '../certificates/presented.ts';
import { Semaphore, withTimeout } from '../concurrency.ts';
import type { Address } from '../config/address.ts';
import type { Certificate } from '../config/certificate.ts';
import { Refusal } from '../refusal.ts';
import { acceptBurstsFirst } from './arrivals.ts';
import { HEADERS_TOO_LARGE, NOT_HTTP, REQUEST_TOO_SLOW } from './causes.ts';
import { Failure, PROBLEM_TYPE, problemBody, sendProblem } from './failure.ts';
import { pacedResponses } from './pacing.ts';

const MAX_HEADER_BYTES = 64 * 1024;
const HEADERS_TIMEOUT_MS = 10_000;
const REQUEST_TIMEOUT_MS = 30_000;
/** Within the 10 s that Docker allows between SIGTERM and SIGKILL, with time left to stop the database. */
const DRAIN_MS = 7000;

/** Longer than the 60 s of common load balancers, so that they never reuse a connection that we are closing. */
const KEEP_ALIVE_MS = 75_000;
/** Connections not yet accepted. Past Node's 511, a burst gets resets where it should get a 503. The kernel may cut it. */
const BACKLOG = 4096;

const LIMITS = {
  maxHeaderSize: MAX_HEADER_BYTES,
  headersTimeout: HEADERS_TIMEOUT_MS,
  requestTimeout: REQUEST_TIMEOUT_MS,
  keepAliveTimeout: KEEP_ALIVE_MS,
  connectionsCheckingInterval: 1000,
  // Nothing depends on `Host`, and Node's own refusal would have no request id.
  requireHostHeader: false,
};

/**
 * Any certificate passes the handshake, since what it is good for depends on the route. No session is resumed, as that
 * would lose the intermediates, and would go on without a smart card that has been pulled out.
 */
const ASKING = { requestCert: true, rejectUnauthorized: false, secureOptions: constants.SSL_OP_NO_TICKET };

export interface Listener {
  address: Address;
  /** For new connections. */
  useCertificate(tls: Certificate): void;
  /** Takes no more connections, and resolves when the requests in flight have been answered. */
  close(): Promise<void>;
}

export async function listen(
  { host, port }: Address,
  tls: Certificate | undefined,
  handler: RequestListener,
  log: Logger,
  { key = 'listen', asksForCertificate = false } = {},
): Promise<Listener> {
  // By connection: a set of responses that grows and shrinks costs a tenth of the server's time in garbage collection.
  const latest = new Map<Duplex, ServerResponse>();
  const asking = asksForCertificate ? ASKING : {};
  const options = { ...LIMITS, ServerResponse: pacedResponses() };
  const server = tls
    ? createTlsServer({ ...options, ...tls, ...asking, handshakeTimeout: HEADERS_TIMEOUT_MS })
    : createServer(options);
  acceptBurstsFirst(server);
  // Node's own list leaves out those whose TLS handshake has not ended.
  const sockets = new Set<Duplex>();
  server.on('connection', (socket: Duplex) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  server.on('request', (req, res) => {
    if (!server.listening) res.setHeader('Connection', 'close');
    const { socket } = req;
    if (!latest.has(socket)) socket.once('close', () => latest.delete(socket));
    latest.set(socket, res);
    if (asksForCertificate) noteHandshake(req);
    handler(req, res);
  });
  // RFC 9110 lets a server ignore an expectation that it does not know. Node's own 417 would have no request id.
  server.on('checkExpectation', (req, res) => server.emit('request', req, res));
  server.on('clientError', (error, socket) => refuseConnection(error, socket, latest.get(socket), log));

  try {
    await once(server.listen(port, host, BACKLOG), 'listening');
  } catch (error) {
    const code = error instanceof Error && 'code' in error ? error.code : error;
    const cause = code === 'EADDRINUSE' ? 'another program is using it' : code;
    const variable = key.includes('.') ? '' : `, or set GRANTOR_${key.toUpperCase()}`;
    throw new Refusal(`Cannot listen on ${host}:${port}: ${cause}. Change \`${key}\`${variable}.`);
  }
  return {
    address: { host, port: (server.address() as AddressInfo).port },
    useCertificate: (renewed) => {
      if (server instanceof TlsServer) server.setSecureContext({ ...renewed, ...asking });
    },
    close: () => drain(server, latest, sockets),
  };
}

async function drain(server: Server, latest: Map<Duplex, ServerResponse>, sockets: Set<Duplex>): Promise<void> {
  const closeAll = (): void => {
    for (const socket of sockets) socket.destroy();
  };
  const inFlight = (): ServerResponse[] => [...latest.values()].filter((res) => !res.closed);
  for (const res of inFlight()) if (!res.headersSent) res.setHeader('Connection', 'close');
  const closed = once(server.close(), 'close');
  // Browsers open connections in advance, and Node does not count those as idle.
  const reaper = setInterval(() => inFlight().length === 0 && closeAll(), 200);
  const deadline = setTimeout(closeAll, DRAIN_MS);
  await closed;
  clearInterval(reaper);
  clearTimeout(deadline);
}

function failureOf(code: string | undefined): Failure {
  if (code === 'HPE_HEADER_OVERFLOW') {
    return new Failure(431, 'invalid_request', HEADERS_TOO_LARGE({ kib: MAX_HEADER_BYTES / 1024 }));
  }
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') {
    const limits = `${HEADERS_TIMEOUT_MS / 1000} s for the headers and ${REQUEST_TIMEOUT_MS / 1000} s in all`;
    return new Failure(408, 'invalid_request', REQUEST_TOO_SLOW({ limits }));
  }
  return new Failure(400, 'invalid_request', NOT_HTTP());
}

/** Answers input that is malformed or too slow. The error itself is not logged, since it holds the raw bytes. */
function refuseConnection(
  { code }: NodeJS.ErrnoException,
  socket: Duplex,
  latest: ServerResponse | undefined,
  log: Logger,
): void {
  if (socket.writableEnded) return;
  if (code === 'ECONNRESET' || !socket.writable) {
    socket.destroy();
    return;
  }
  const failure = failureOf(code);
  if (!latest || latest.req.complete) {
    answerWithoutRequest(socket, failure, log);
  } else if (!latest.headersSent) {
    // The fault is in the body of a request that already has an id and will have a log line.
    latest.setHeader('Connection', 'close');
    sendProblem(latest.req, latest, failure);
  }
  // Closing at once, with input unread, would reset the connection and could take the answer with it.
  setTimeout(() => socket.destroy(), 500).unref();
}

function answerWithoutRequest(socket: Duplex, failure: Failure, log: Logger): void {
  const id = randomUUID();
  const body = problemBody(failure, id);
  const { status, code, cause } = failure;
  log.info({ request_id: id, status, error: code, cause: cause.code, reason: cause.reason }, 'request');
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    `Content-Type: ${PROBLEM_TYPE}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
    `X-Request-Id: ${id}`,
    'Connection: close',
  ];
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`);
}

/** The unanswered requests that came through somebody else's listener, whose connections are not ours to close. */
export class InFlight {
  readonly #requests = new Semaphore(Number.POSITIVE_INFINITY);

  add(res: ServerResponse): void {
    // The host may hand on a request whose caller has left.
    if (!res.destroyed) void this.#requests.run(() => new Promise((resolve) => res.once('close', resolve)));
  }

  /** Resolves when all are answered, or have had their time. */
  drain(): Promise<void> {
    return withTimeout(this.#requests.idle(), DRAIN_MS, () => {});
  }
}
