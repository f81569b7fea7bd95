// Standard Webhooks, with its symmetric `v1` signatures.
import { createHmac } from 'node:crypto';

const PREFIX = 'whsec_';
/** The least that the specification allows. */
const MIN_BYTES = 24;
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}(?:==)?|[A-Za-z\d+/]{3}=?)?$/;

export function secretFault(secret: string): string | undefined {
  const advice = `make one with: echo "${PREFIX}$(openssl rand -base64 32)"`;
  if (secret !== secret.trim()) return 'has a space or a line break at its start or end; remove it';
  if (!secret.startsWith(PREFIX)) {
    return secret.length < MIN_BYTES ? `must have at least ${MIN_BYTES} characters; ${advice}` : undefined;
  }
  const encoded = secret.slice(PREFIX.length);
  return BASE64.test(encoded) && Buffer.from(encoded, 'base64').length >= MIN_BYTES
    ? undefined
    : `must have at least ${MIN_BYTES} bytes in base64 after ${PREFIX}; ${advice}`;
}

/** A plain secret is its own bytes. The libraries decode one that looks like base64, so that one signs both ways. */
function keysOf(secret: string): Buffer[] {
  if (secret.startsWith(PREFIX)) return [Buffer.from(secret.slice(PREFIX.length), 'base64')];
  return [Buffer.from(secret), ...(BASE64.test(secret) ? [Buffer.from(secret, 'base64')] : [])];
}

export function signedHeaders(secrets: string[], id: string, seconds: number, body: string): Record<string, string> {
  const sign = (key: Buffer): string => createHmac('sha256', key).update(`${id}.${seconds}.${body}`).digest('base64');
  const signatures = secrets.flatMap(keysOf).map((key) => `v1,${sign(key)}`);
  return { 'webhook-id': id, 'webhook-timestamp': String(seconds), 'webhook-signature': signatures.join(' ') };
}
