import { randomUUID } from 'node:crypto';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { pino } from 'pino';
import { afterAll, beforeAll, vi } from 'vitest';
import { parseConfig } from '../../src/server/config.ts';
import { Server } from '../../src/server/server.ts';
import { Agent } from '../support/agent.js';
import { startPostgres } from '../support/database.js';
import { freePort } from '../support/ports.js';
import { startRedis } from '../support/redis.js';
import { Remote } from '../support/remote.js';
import { TestServer } from '../support/server.js';

/** Two replicas, `a` and `b`, of one issuer. Both log, at every level, into `a.log`. */
class Pair {
  a = new TestServer();
  #second;

  async start({ withRedis, ownPostgres }) {
    this.redis = withRedis ? await startRedis() : undefined;
    this.postgres = ownPostgres ? await startPostgres() : undefined;
    this.keys = await generateKeyPair('ES256');
    const jwks = { keys: [await exportJWK(this.keys.publicKey)] };
    await this.a.start((_origin, { clients }) => ({
      clients: [...clients, { client_id: 'signer', grant_types: ['client_credentials'], jwks }],
      ...(this.redis && { redis_url: this.redis.url }),
      ...(this.postgres && { database_url: this.postgres.url }),
    }));
    this.a.server.log.level = 'trace';
    const logger = pino({ level: 'trace' }, { write: (line) => this.a.log.push(JSON.parse(line)) });
    const second = new Server(await parseConfig({ ...this.a.input, listen: `127.0.0.1:${await freePort()}` }), {
      logger,
    });
    this.#second = second;
    await second.start();
    this.b = new Remote(this.a.issuer, `http://127.0.0.1:${second.addresses[0].port}`);
  }

  async stop() {
    await this.#second?.stop();
    await this.a.stop();
    await Promise.all([this.redis?.close(), this.postgres?.close()]);
  }

  /** A browser behind a balancer that sends each request to the other replica. */
  alternatingAgent() {
    let requests = 0;
    return new Agent({
      url: (route) => this.a.url(route),
      fetch: (url, init) => (requests++ % 2 ? this.b : this.a).fetch(url, init),
    });
  }

  /** Ten at once, five to each replica. */
  race(send) {
    return Promise.all(Array.from({ length: 10 }, (_, index) => send(index % 2 ? this.b : this.a)));
  }

  /** A token request that is authenticated by a fresh client assertion. */
  async assertionForm() {
    const jwt = new SignJWT({ iss: 'signer', sub: 'signer', aud: this.a.issuer, jti: randomUUID() });
    return {
      grant_type: 'client_credentials',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await jwt
        .setProtectedHeader({ alg: 'ES256' })
        .setExpirationTime('5m')
        .sign(this.keys.privateKey),
    };
  }

  async ready() {
    for (const replica of [this.a, this.b]) {
      await vi.waitUntil(async () => (await replica.request('/readyz')).status === 200, { timeout: 20_000 });
    }
  }
}

export function usePair(options) {
  const pair = new Pair();
  beforeAll(() => pair.start(options));
  afterAll(() => pair.stop());
  return pair;
}
