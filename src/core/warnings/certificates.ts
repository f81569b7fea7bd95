import { X509Certificate } from 'node:crypto';
import { subjectOf } from '../../platform/certificates/names.ts';
import type { Trust } from '../../platform/certificates/trust.ts';
import type { Config } from '../../platform/config/types.ts';
import { readsRequests } from '../upstreams/connector.ts';
import type { Note } from './warnings.ts';

export async function unusableRevocationLists({ client_certificates, upstreams }: Config): Promise<Note[]> {
  const owners = [
    { name: 'client_certificates', trust: client_certificates?.trust },
    ...upstreams
      .filter(readsRequests)
      .map(({ id, connector }) => ({ name: `The upstream ${id}`, trust: connector.trust })),
  ];
  const notes: Note[] = [];
  for (const { name, trust } of owners) {
    if (!trust?.crl_file) continue;
    const { whyUnusable } = await import('../../platform/certificates/revocation.ts');
    const cause = await whyUnusable(trust.crl_file, trust.authorities);
    if (cause) notes.push({ message: `${name} refuses certificates: ${cause.reason}.`, advice: cause.diagnose().fix });
  }
  return notes;
}

/** A CA of one that the other trusts too: it is listed there, or a caller can send it as an intermediate. */
function sharedAuthority(one: Trust, other: Trust): X509Certificate | undefined {
  const read = ({ authorities }: Trust): X509Certificate[] => authorities.map((pem) => new X509Certificate(pem));
  const isBelow = (own: X509Certificate, listed: X509Certificate): boolean =>
    own.publicKey.equals(listed.publicKey) || (own.checkIssued(listed) && own.verify(listed.publicKey));
  const others = read(other);
  return read(one).find((own) => others.some((listed) => isBelow(own, listed)));
}

export function sharedAuthorities({ client_certificates, upstreams }: Config): Note[] {
  const ofClients = client_certificates?.trust;
  return upstreams.filter(readsRequests).flatMap(({ id, connector: { trust } }) => {
    const shared = trust && ofClients && (sharedAuthority(trust, ofClients) ?? sharedAuthority(ofClients, trust));
    if (!shared) return [];
    return {
      message: `The upstream ${id} and client_certificates both trust ${subjectOf(shared)}, so a client's certificate may pass for a person's, or the reverse.`,
      advice: 'Give each a CA of its own, and leave a root that is above both out of each ca_file.',
    };
  });
}

export function headerFromAnyone({ client_certificates, trusted_proxies }: Config): Note[] {
  const header = client_certificates?.header;
  if (!header || trusted_proxies.every(({ prefix }) => prefix > 0)) return [];
  return [
    {
      message: `${header} is believed from every address, so whoever gets past the proxy can pose as the owner of any certificate.`,
      advice: "List only your proxies' addresses in trusted_proxies.",
    },
  ];
}
