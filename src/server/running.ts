import type { RequestListener } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { Clients } from '../core/clients/clients.ts';
import { requireOpenable, ringOf, ringVersion } from '../core/keys/ring.ts';
import { tendKeys } from '../core/keys/rotation.ts';
import type { StoredKey } from '../core/keys/table.ts';
import type { ProcessServices, Services } from '../core/services.ts';
import { refuseSubjectClashes } from '../core/users/subjects.ts';
import type { Config } from '../platform/config/types.ts';
import { notRunning } from '../platform/http/health.ts';
import { Sealer } from '../platform/store/sealing.ts';

type Build = (services: Services) => RequestListener;

interface Generation {
  services: Services;
  keys: StoredKey[];
  app: RequestListener;
}

function generation(processServices: ProcessServices, config: Config, keys: StoredKey[], build: Build): Generation {
  const ring = ringOf(keys, processServices.sealer, config.keys);
  const services = { ...processServices, config, clients: new Clients(config, processServices.db), ring };
  return { services, keys, app: build(services) };
}

/** The app for the current config and keys. A change builds another and swaps it in, so it applies whole or not at all. */
export class Running {
  readonly #build: Build;
  readonly #log: Logger;
  #now: Generation;

  private constructor(first: Generation, build: Build, log: Logger) {
    this.#now = first;
    this.#build = build;
    this.#log = log;
  }

  static async start(processServices: ProcessServices, config: Config, build: Build, log: Logger): Promise<Running> {
    await refuseSubjectClashes(processServices.db, [...config.clients.keys()]);
    const keys = await tendKeys(processServices, config.keys);
    requireOpenable(keys, processServices.sealer);
    return new Running(generation(processServices, config, keys, build), build, log);
  }

  get app(): RequestListener {
    return this.#now.app;
  }

  get keys(): StoredKey[] {
    return this.#now.keys;
  }

  get services(): Services {
    return this.#now.services;
  }

  /** Rotates if that is due, and takes up what another replica or a command did to the keys. */
  async followKeys(): Promise<void> {
    const keys = await tendKeys(this.services, this.services.config.keys);
    const { config, ring } = this.services;
    if (ringVersion(keys, config.keys) === ring.version) {
      this.#now.keys = keys;
      return;
    }
    try {
      this.#now = generation(this.services, config, keys, this.#build);
    } catch (error) {
      // The old ring may sign with a key that has been revoked, so it does not serve on.
      this.#now = { services: this.services, keys, app: notRunning };
      throw error;
    }
    const active = keys.filter((key) => key.state === 'active').map((key) => key.kid);
    this.#log.info({ active, algorithm: this.services.ring.accessTokenAlgorithm }, 'the signing keys changed');
  }

  /** Needs the database only for a new client id, so a client can be removed during an outage. */
  async reload(config: Config): Promise<void> {
    const before = this.services.config;
    const added = [...config.clients.keys()].filter((id) => !before.clients.has(id));
    if (added.length > 0) await refuseSubjectClashes(this.services.db, added);
    const sealer = isDeepStrictEqual(config.master_key, before.master_key)
      ? this.services.sealer
      : new Sealer(config.master_key);
    if (sealer !== this.services.sealer) requireOpenable(this.#now.keys, sealer);
    this.#now = generation({ ...this.services, sealer }, config, this.#now.keys, this.#build);
  }
}
