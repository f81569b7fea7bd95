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
    const cause = await (await import('../../platform/certificates/revocation.ts')).whyUnusable(trust.crl_file);
    if (cause) notes.push({ message: `${name} refuses certificates: ${cause.reason}.`, advice: cause.diagnose().fix });
  }
  return notes;
}
