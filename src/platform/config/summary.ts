import { isPublic } from './built-ins.ts';
import type { Client } from './types.ts';

export interface ClientSummary extends Omit<Client, 'secret_hashes' | 'client_secret_hash' | 'jwks' | 'logo'> {
  authentication: 'none' | 'client_secret' | 'private_key_jwt' | 'tls_client_auth' | 'workload';
}

/** What may be shown of a client. Even a hash stays out, as a short secret can be guessed from it. */
export function summarizeClient(client: Client): ClientSummary {
  const { secret_hashes, client_secret_hash, jwks, logo, client_id, client_name, ...settings } = client;
  const withKey = client.tls_client_auth_subject_dn
    ? 'tls_client_auth'
    : client.workload
      ? 'workload'
      : 'private_key_jwt';
  const authentication = isPublic(client) ? 'none' : secret_hashes.length > 0 ? 'client_secret' : withKey;
  return { client_id, client_name, authentication, ...settings };
}
