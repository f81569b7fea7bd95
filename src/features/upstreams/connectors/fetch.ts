import { UPSTREAM_NO_ANSWER, UPSTREAM_NOT_ADMITTED, UPSTREAM_REFUSED } from '../../../core/upstreams/causes.ts';
import type { Cause } from '../../../platform/cause.ts';
import { Failure } from '../../../platform/http/failure.ts';
import { fetchOutside } from '../../../platform/http/outgoing.ts';

const TIMEOUT_SECONDS = 5;
const MAX_BYTES = 1024 * 1024;

interface Named {
  id: string;
  name: string;
}

/** The upstream gave no answer that could be used. That says nothing about the user. */
export class NoAnswer extends Failure {
  constructor({ id, name }: Named, fault: string) {
    super(503, 'temporarily_unavailable', UPSTREAM_NO_ANSWER({ id, name, fault }), {
      headers: { 'Retry-After': '5' },
    });
  }
}

/** The upstream did not vouch for the user, or its word did not pass our checks. */
export class NotVouched extends Failure {
  constructor({ id, name }: Named, fault: string | Cause) {
    super(400, 'login_failed', typeof fault === 'string' ? UPSTREAM_REFUSED({ id, name, fault }) : fault);
  }
}

/** The upstream vouched for the user, and its limit in the config keeps them out. */
export class NotAdmitted extends NotVouched {
  constructor({ id, name }: Named, fault: string) {
    super({ id, name }, UPSTREAM_NOT_ADMITTED({ id, name, fault }));
  }
}

/**
 * Servers disagree on whether these are form-encoded (RFC 6749 2.3.1). So the characters that read the same both ways,
 * such as - and _, are left as they are.
 */
export function basicCredentials(clientId: string, secret: string): string {
  return `Basic ${Buffer.from([clientId, secret].map(encodeURIComponent).join(':')).toString('base64')}`;
}

/** An upstream's error code may reach the log only if it looks like one, since a browser can forge it. */
export function errorCode(text: unknown): string {
  return typeof text === 'string' && /^[a-z_]{1,40}$/i.test(text) ? text : 'an unknown error';
}

/** Reads the whole reply within the limits. */
export async function fetchFrom(
  upstream: Named,
  url: string,
  init: RequestInit = {},
  isOutage = (status: number): boolean => status >= 500 || status === 429,
): Promise<Response> {
  const signal = AbortSignal.timeout(TIMEOUT_SECONDS * 1000);
  try {
    const response = await fetchOutside(url, { ...init, signal });
    const chunks: Uint8Array[] = [];
    let bytes = 0;
    for await (const chunk of response.body ?? []) {
      bytes += chunk.length;
      if (bytes > MAX_BYTES) throw new NoAnswer(upstream, 'its reply is over 1 MiB');
      chunks.push(chunk);
    }
    const { status, headers } = response;
    if (isOutage(status)) throw new NoAnswer(upstream, `it answered ${status}`);
    return new Response(bytes > 0 ? Buffer.concat(chunks) : null, { status, headers });
  } catch (error) {
    if (error instanceof NoAnswer) throw error;
    if (signal.aborted) throw new NoAnswer(upstream, `no reply within ${TIMEOUT_SECONDS} s`);
    // Only the code: a message can quote the URL, and so a ticket.
    throw new NoAnswer(upstream, `the request failed (${Object(Object(error).cause).code ?? 'no code'})`);
  }
}
