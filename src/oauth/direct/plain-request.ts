import type { IncomingMessage } from 'node:http';
import { formDecode } from '../clients.ts';
import type { Form } from './route.ts';

const MAX_BODY_BYTES = 8192;
const FORM_TYPE = /^application\/x-www-form-urlencoded(; ?charset=utf-8)?$/i;
/** Each of these asks for something that only the provider does. */
const OTHER_HEADERS = [
  'origin',
  'dpop',
  'oauth-client-attestation',
  'oauth-client-attestation-pop',
  'content-encoding',
];

/** Whether the headers are those of a small form, which nobody has begun to read. */
export function looksPlain(req: IncomingMessage): boolean {
  const { headers } = req;
  const length = Number(headers['content-length']);
  return (
    req.method === 'POST' &&
    length > 0 &&
    length <= MAX_BODY_BYTES &&
    FORM_TYPE.test(headers['content-type'] ?? '') &&
    (headers.authorization?.startsWith('Basic ') ?? true) &&
    OTHER_HEADERS.every((name) => headers[name] === undefined) &&
    req.readable &&
    !req.readableDidRead &&
    req.readableFlowing === null &&
    req.readableEncoding === null
  );
}

/** The form, if all of it has arrived and it has each field once, with a value. The body is left to be read again. */
export function peekForm(req: IncomingMessage): Form | undefined {
  if (req.readableLength !== Number(req.headers['content-length'])) return undefined;
  const body: Buffer = req.read();
  req.unshift(body);
  const form = new Map<string, string>();
  for (const pair of body.toString('latin1').split('&')) {
    const [, name = '', encoded = ''] = /^(\w+)=([!-~]+)$/.exec(pair) ?? [];
    const value = formDecode(encoded);
    if (!value || form.has(name)) return undefined;
    form.set(name, value);
  }
  return form;
}
