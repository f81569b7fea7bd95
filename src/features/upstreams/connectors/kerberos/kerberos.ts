import type { IncomingMessage } from 'node:http';
import type { Challenge, Presented, RequestContext } from '../../../../core/upstreams/connector.ts';
import type { Cause } from '../../../../platform/cause.ts';
import { epochSeconds } from '../../../../platform/clock.ts';
import { noteRefusal } from '../../../../platform/http/exchange.ts';
import { Failure } from '../../../../platform/http/failure.ts';
import {
  ANONYMOUS,
  MALFORMED_TOKEN,
  NO_TICKET,
  REPLAYED,
  TICKET_REFUSED,
  WRONG_REALM,
  WRONG_SERVICE,
} from './causes.ts';
import { accept } from './gssapi.ts';
import type { KerberosUpstream } from './index.ts';
import { aliasesOf, isAmong, type KeytabEntry } from './keytab.ts';
import { readToken } from './token.ts';

/** A token is good for twice the clock skew that is allowed: 5 minutes, unless krb5.conf says more. */
const SPENT_SECONDS = 60 * 60;

export interface Service {
  names: string[];
  keytab: KeytabEntry[];
  keytabPath: string;
}

const refused = (cause: Cause): Failure => new Failure(400, 'login_failed', cause);

/** RFC 4559, in one round. Only a request with no token is challenged: after a second 401, a browser would prompt. */
export async function negotiate(
  upstream: KerberosUpstream,
  { names, keytab, keytabPath }: Service,
  req: IncomingMessage,
  { spendOnce }: RequestContext,
): Promise<Presented | Challenge | undefined> {
  const { id, name } = upstream;
  const [header, token = ''] = /^(?:Negotiate|NTLM)(?: +(.*))?$/i.exec(req.headers.authorization ?? '') ?? [];
  if (!header) return { challenge: 'Negotiate' };
  const offer = readToken(token);
  if (offer === 'malformed') throw refused(MALFORMED_TOKEN({ id, name }));
  if (offer === 'other') {
    noteRefusal({ req }, NO_TICKET({ id, name }), 'login_failed');
    return undefined;
  }

  const wrongService = (found: string): Failure => refused(WRONG_SERVICE({ id, name, found, wanted: names }));
  if (!isAmong(offer.service, names)) throw wrongService(offer.service);
  const {
    username: principal,
    targetName,
    response,
  } = await accept(keytabPath, token).catch((error: unknown) => {
    throw refused(TICKET_REFUSED({ id, name, found: String(Object(error).message) }));
  });
  // The name on a ticket is not encrypted, and GSS-API tries every key in the file.
  if (!aliasesOf(keytab, names).includes(targetName)) throw wrongService(targetName);

  const realms = upstream.realms ?? keytab.filter((entry) => isAmong(entry.name, names)).map(({ realm }) => realm);
  // An @ inside a name or a realm is escaped.
  const [, realm] = /^(?:[^\\@]|\\.)+@(.+)$/s.exec(principal) ?? [];
  if (!realms.some((listed) => realm === listed || realm === listed.toUpperCase())) {
    throw refused(WRONG_REALM({ id, name, found: principal, wanted: [...new Set(realms)] }));
  }
  if (principal.startsWith('WELLKNOWN/')) throw refused(ANONYMOUS({ id, name }));
  if (!(await spendOnce(`kerberos ${offer.authenticator.toString('base64')}`, epochSeconds() + SPENT_SECONDS))) {
    throw refused(REPLAYED({ id, name }));
  }
  const attribute = upstream.principal_attribute;
  return {
    identity: { subject: principal, username: principal, attributes: {}, groups: [] },
    entry: attribute ? { attributes: [attribute], value: principal } : { principal },
    reply: response ? `Negotiate ${response}` : undefined,
  };
}
