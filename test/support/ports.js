import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

// A port that the system picks can go to another socket before the test binds it. These lie below the range that it
// picks from, and each worker has a block of its own.
const SIZE = 1000;
const FIRST = 12_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 20) * SIZE;
let turn = randomInt(SIZE);

export async function freePort() {
  for (let tries = 0; tries < SIZE; tries++) {
    const port = FIRST + (turn++ % SIZE);
    const probe = createServer().listen(port, '127.0.0.1');
    try {
      await once(probe, 'listening');
    } catch (error) {
      if (error.code === 'EADDRINUSE') continue;
      throw error;
    }
    await once(probe.close(), 'close');
    return port;
  }
  throw new Error(`No port is free from ${FIRST} to ${FIRST + SIZE - 1}.`);
}
