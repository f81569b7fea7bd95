import type { Client, Config } from '../../platform/config/types.ts';
import { OWN_CLIENT, ownClient } from './own-client.ts';

/** Where every part gets a client from. It belongs to one config, and a client of the file costs no query. */
export class Clients {
  readonly #ofFile: Config['clients'];
  readonly #own: Client;

  constructor(config: Config) {
    this.#ofFile = config.clients;
    this.#own = ownClient(config.issuer);
  }

  /** Gives the same object for as long as a client is unchanged, so what is worked out from it can be kept by it. */
  async find(id: string | null | undefined): Promise<Client | undefined> {
    return id === OWN_CLIENT ? this.#own : this.#ofFile.get(id ?? '');
  }

  /** In the file's order, and without Grantor's own. */
  async list(): Promise<Client[]> {
    return [...this.#ofFile.values()];
  }
}
