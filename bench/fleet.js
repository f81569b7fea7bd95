// The servers of a run: each is started when a work first asks for it, and stopped when a work does not.
import { CLIENT_JWKS } from './assertions.js';
import { SITE } from './fixture.js';
import { startHydra } from './peers/hydra.js';
import { startKeycloak } from './peers/keycloak.js';
import { startGrantor, startOther } from './start.js';
import { peakMb, sharedMb } from './usage.js';

const GRANTORS = {
  grantor: {},
  'many-clients': { clients: 10_000 },
  'ten-stored': { stored: 10 },
  'many-stored': { stored: 100_000 },
  sites: { settings: { sites: [{ id: 'wiki', url: SITE, public_paths: ['/health'] }] } },
  es256: { settings: { keys: { algorithm: 'ES256' } } },
  thousand: { users: 1000 },
  million: { users: 1_000_000 },
};
/** These are slow to set up or to warm, so they stay, idle. */
const KEPT = new Set(['grantor', 'thousand', 'million', 'keycloak', 'hydra']);

export class Fleet {
  /** Start and memory, by name. */
  costs = {};
  #running = new Map();
  #asked = new Set();
  #folder;
  #peers;

  /** `peers` has `keycloak`, true or false, and `hydra`, a path or nothing. */
  constructor(folder, peers) {
    this.#folder = folder;
    this.#peers = peers;
  }

  running = () => [...this.#running.values()];

  /** Gives nothing for a peer that is left out. */
  get = async (name, ...args) => {
    if (name in this.#peers && !this.#peers[name]) return undefined;
    this.#asked.add(name);
    if (!this.#running.has(name)) {
      const server = await this.#start(name, args);
      this.#running.set(name, server);
      const { version, readySeconds, notes } = server;
      this.costs[name] ??= { version, readySeconds, idleMb: await server.residentMb(), peakMb: 0, note: notes.start };
    }
    return this.#running.get(name);
  };

  #start(name, args) {
    if (name === 'keycloak') return startKeycloak(this.#folder);
    if (name === 'hydra') return startHydra(this.#folder, this.#peers.hydra);
    if (GRANTORS[name]) return startGrantor(this.#folder, name, GRANTORS[name]);
    return startOther(this.#folder, name, ...args, JSON.stringify(CLIENT_JWKS));
  }

  async noteMemory() {
    for (const [name, { pid, postgresPid }] of this.#running) {
      const costs = this.costs[name];
      costs.peakMb = Math.max(costs.peakMb, await peakMb(pid));
      if (postgresPid) costs.postgresMb = Math.max(costs.postgresMb ?? 0, sharedMb(postgresPid));
    }
  }

  /** Stops those that nothing has asked for since the last call. */
  async stopUnused() {
    for (const [name, server] of this.#running) {
      if (this.#asked.has(name) || KEPT.has(name)) continue;
      this.#running.delete(name);
      await server.stop();
    }
    this.#asked.clear();
  }

  stop() {
    return Promise.all(this.running().map(({ stop }) => stop()));
  }
}
