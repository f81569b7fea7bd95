import { cause } from '../../../../platform/cause.ts';

interface Fault {
  id: string;
  name: string;
  /** What the token or GSS-API said, and what would have been taken. */
  found?: string;
  wanted?: string[];
}

function refusal(code: string, what: string, advice: string) {
  return cause<Fault>(code, {
    message: 'refused.upstream_refused',
    reason: ({ id, found }) => `upstream ${id}: ${what}${found === undefined ? '' : ` (${found.slice(0, 300)})`}`,
    expected: ({ wanted }) => wanted?.join(', '),
    advice,
  });
}

export const NO_TICKET = refusal(
  'kerberos_no_ticket',
  'the browser offered NTLM or the like, and no Kerberos ticket',
  "The computer has to be in the domain and reach a domain controller, and exactly one account has to have this server's name as its service principal name.",
);
export const MALFORMED_TOKEN = refusal(
  'kerberos_malformed',
  'the Authorization header holds no well-formed Negotiate token',
  'See that no proxy cuts or rewrites the header.',
);
export const WRONG_SERVICE = refusal(
  'kerberos_wrong_service',
  'the ticket is for another service',
  "A browser asks for the name that a CNAME leads to. Use an A record, or add that name to the keytab and to the upstream's `service`.",
);
export const TICKET_REFUSED = refusal(
  'kerberos_ticket_refused',
  'the ticket did not pass',
  "If the account's password has changed, export the keytab again, and have the user get a new ticket. The clocks have to agree within five minutes.",
);
export const WRONG_REALM = refusal(
  'kerberos_wrong_realm',
  'the user is of a realm that is not listed',
  "If its people may sign in, add it to the upstream's `realms`.",
);
export const ANONYMOUS = refusal(
  'kerberos_anonymous',
  'the ticket is anonymous',
  'Have the user get a ticket in their own name.',
);
export const REPLAYED = refusal(
  'kerberos_replayed',
  'the token has been used before',
  'A browser makes a new one for each request. See that no proxy repeats requests.',
);
