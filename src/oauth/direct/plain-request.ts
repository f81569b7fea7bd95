import type { IncomingMessage } from 'node:http';
import type { Services } from '../../core/services.ts';
import { knownMatch, unprovenHashes } from '../../platform/config/secrets.ts';
import type { Client } from '../../platform/config/types.ts';
import { exchangeOf, networkOf } from '../../platform/http/exchange.ts';
import { formDecode, readingsOf } from '../clients.ts';
import { settledOf } from '../request.ts';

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

/** Whether the headers are those of a small form with Basic credentials, which nobody has begun to read. */
export function looksPlain(req: IncomingMessage): boolean {
  const { headers } = req;
  const length = Number(headers['content-length']);
  return (
    req.method === 'POST' &&
    length > 0 &&
    length <= MAX_BODY_BYTES &&
    FORM_TYPE.test(headers['content-type'] ?? '') &&
    headers.authorization?.startsWith('Basic ') === true &&
    OTHER_HEADERS.every((name) => headers[name] === undefined) &&
    req.readable &&
    !req.readableDidRead &&
    req.readableFlowing === null &&
    req.readableEncoding === null
  );
}

/** The form, if all of it has arrived and it has only these fields, once each. The body is left to be read again. */
export function peekForm(req: IncomingMessage, fields: readonly string[]): Map<string, string> | undefined {
  if (req.readableLength !== Number(req.headers['content-length'])) return undefined;
  const body: Buffer = req.read();
  req.unshift(body);
  const form = new Map<string, string>();
  for (const pair of body.toString('latin1').split('&')) {
    const [, name = '', encoded = ''] = /^(\w+)=([!-~]+)$/.exec(pair) ?? [];
    const value = formDecode(encoded);
    if (!value || !fields.includes(name) || form.has(name)) return undefined;
    form.set(name, value);
  }
  return form;
}

/** The client whose secret the request has. A wrong one is counted here, and not again. Throws when throttled. */
export async function authenticate(
  { clients, newestClients, secretGuesses }: Services,
  req: IncomingMessage,
  namedId: string | undefined,
): Promise<{ client: Client; secretHash: Buffer } | undefined> {
  const encoded = req.headers.authorization?.slice('Basic '.length) ?? '';
  const pair = Buffer.from(encoded, 'base64');
  const [, rawId = '', rawSecret = ''] = /^([!-9;-~]+):([!-~]+)$/.exec(pair.toString('latin1')) ?? [];
  const id = formDecode(rawId) ?? '';
  const client = await clients.find(id);
  if (!client || client.secret_hashes.length === 0 || pair.toString('base64') !== encoded) return undefined;
  const newest = newestClients() === clients ? client : await newestClients().find(id);
  if (!newest || (namedId ?? id) !== id) return undefined;

  const secretHash = knownMatch(newest, readingsOf(rawSecret));
  // A slow hash is run in one place, behind the provider.
  if (!secretHash && unprovenHashes(newest).length > 0) return undefined;
  secretGuesses.guess(networkOf(exchangeOf({ req }).ip), id, () => secretHash !== undefined);
  if (secretHash) return { client, secretHash };
  settledOf(req).wrongSecret = true;
  return undefined;
}
