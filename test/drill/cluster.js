import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { withAdminClients } from '../admin/api-caller.js';
import { BOARD } from '../sites/visitor.js';
import { startPostgres } from '../support/database.js';
import { baseConfig, NOTES } from '../support/fixture.js';
import { ServerProcess } from '../support/process.js';
import { startRedis } from '../support/redis.js';
import { Remote } from '../support/remote.js';

const PATIENCE_MS = 60_000;
const RETRY_MS = 100;

/** Two `grantor serve` processes on one Postgres and one Redis, as their clients see them: behind a balancer. */
export class Cluster extends Remote {
  replicas = [new ServerProcess(), new ServerProcess()];
  answers = {};
  /** The bodies that the webhook was sent. */
  events = [];
  #turn = 0;
  #receiver = createServer((req, res) =>
    text(req).then(
      (body) => res.end(void this.events.push(body)),
      () => res.destroy(),
    ),
  );

  async start() {
    [this.postgres, this.redis] = await Promise.all([startPostgres(), startRedis()]);
    const stores = { database_url: this.postgres.url, redis_url: this.redis.url };
    await once(this.#receiver.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${this.#receiver.address().port}/`;
    const shared = {
      ...stores,
      ...withAdminClients(undefined, baseConfig()),
      client_registration: { apis: [NOTES] },
      sites: [{ id: 'board', url: BOARD }],
      webhooks: [{ url, secret: 'a secret for the webhook of the drill', events: ['user.created'] }],
    };
    this.issuer = (await this.replicas[0].configure(shared)).issuer;
    await this.replicas[1].configure({ ...shared, issuer: this.issuer });
    await Promise.all(this.replicas.map((replica) => replica.start()));
  }

  async close() {
    await Promise.all(this.replicas.map((replica) => replica.close()));
    this.#receiver.close();
    await Promise.all([this.postgres?.close(), this.redis?.close()]);
  }

  /** Tries the replicas in turn until one gives a whole answer that is not 503. */
  async fetch(url, init) {
    const deadline = Date.now() + PATIENCE_MS;
    while (Date.now() < deadline) {
      const answer = await this.replicas[this.#turn++ % 2]
        .fetch(url, init)
        .then(async (response) => new Response((await response.text()) || null, response))
        .catch(() => undefined);
      const status = answer?.status ?? 'none';
      this.answers[status] = (this.answers[status] ?? 0) + 1;
      if (answer && status !== 503) return answer;
      await sleep(RETRY_MS);
    }
    throw new Error(`No replica served ${new URL(url).pathname} within a minute`);
  }
}
