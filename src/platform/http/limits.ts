import { BODY_TOO_LARGE } from './causes.ts';
import { Failure } from './failure.ts';

const KIB = 1024;

export const MAX_HEADER_BYTES = 64 * KIB;
export const HEADERS_TIMEOUT_MS = 10_000;
export const REQUEST_TIMEOUT_MS = 30_000;
/** Within the 10 s that Docker allows between SIGTERM and SIGKILL, with time left to stop the database. */
export const DRAIN_MS = 7000;

export interface BodyLimit {
  bytes: number;
  name: string;
}

/** oidc-provider reads no more than this. */
export const PROTOCOL_BODY: BodyLimit = { bytes: 56 * KIB, name: '56 KiB' };
export const OTHER_BODY: BodyLimit = { bytes: KIB * KIB, name: '1 MiB' };

/** For a route that reads no body, or applies the limit itself. */
export const ANY_LENGTH: BodyLimit = { bytes: Number.POSITIVE_INFINITY, name: 'none' };

export function bodyTooLarge({ name }: BodyLimit): Failure {
  return new Failure(413, 'invalid_request', BODY_TOO_LARGE({ limit: name }));
}
