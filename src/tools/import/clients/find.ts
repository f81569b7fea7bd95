import { isObject } from '../readers/row.ts';
import { Fields } from './fields.ts';

export type Source = 'Keycloak' | 'Dex' | 'Authelia';

/** The part of a file in which a product keeps its clients. */
export interface ClientSection {
  source: Source;
  part: Fields;
}

/** Helm values and Kubernetes resources hold the product's own config a level or two down. */
const MAX_DEPTH = 3;

export function findClients(tree: unknown, depth = 0): ClientSection[] {
  if (depth > MAX_DEPTH) return [];
  if (Array.isArray(tree)) return tree.flatMap((item) => findClients(item, depth + 1));
  if (!isObject(tree)) return [];
  const part = new Fields(tree, 'the file');
  if (part.has('staticClients')) return [{ source: 'Dex', part }];
  if (part.has('identity_providers')) return [{ source: 'Authelia', part: part.map('identity_providers').map('oidc') }];
  const isRealm = typeof part.get('realm') === 'string' && (depth === 0 || part.has('clients', 'users'));
  const isKeycloak = isRealm || part.list('clients').some((client) => isObject(client) && 'clientId' in client);
  // Other products' files have a clientId somewhere inside too.
  if (isKeycloak || (depth <= 1 && part.has('clientId'))) return [{ source: 'Keycloak', part }];
  return Object.values(tree).flatMap((value) => findClients(value, Math.max(depth + 1, Array.isArray(value) ? 1 : 2)));
}
