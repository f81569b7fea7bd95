import type { Client, Config } from '../../platform/config/types.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { text } from '../../platform/text/catalogue.ts';
import { StoredCache } from './cache.ts';
import { isOwnClient, ownClient } from './own-client.ts';
import { siteClient } from './sites.ts';

/** In the file's order, and without Grantor's own. It needs no database. */
export function clientsOfFile(config: Config): Client[] {
  return [...config.clients.values()];
}

/** Where every part gets a client from. It belongs to one config, and a client of the file costs no query. */
export class Clients {
  readonly #ofFile: Config['clients'];
  readonly #own: Map<string, Client>;
  readonly #stored: StoredCache;

  constructor(config: Config, db: Queryable) {
    this.#stored = new StoredCache(config, db);
    this.#ofFile = config.clients;
    this.#own = new Map([ownClient(config.issuer), ...config.sites.map(siteClient)].map((one) => [one.client_id, one]));
  }

  /**
   * The file's client, or else the stored one, unless that is blocked. Gives the same object for as long as a client
   * is unchanged and in use, so what is worked out from it can be kept by it.
   */
  async find(id: string | null | undefined): Promise<Client | undefined> {
    if (!id) return undefined;
    return this.#ofFile.get(id) ?? (isOwnClient(id) ? this.#own.get(id) : this.#stored.find(id));
  }

  /** After a stored client was written, so that this replica goes by that at once. The others do within a second. */
  forget(id: string): void {
    this.#stored.forget(id);
  }

  /** Those of the file, in its order. */
  async list(): Promise<Client[]> {
    return [...this.#ofFile.values()];
  }
}

/** Whether it introduced itself, so that nobody has vouched for it. */
export function isStranger({ origin }: Pick<Client, 'origin'>): boolean {
  return origin === 'registered' || origin === 'document';
}

/** For a page that leads up to the consent page, and has none of its warnings. */
export function appName(client: Client): string {
  return isStranger(client) ? text('consent.self_named', { name: client.client_name }) : client.client_name;
}
