// A real Postgres asks for a password once, so the server here is a mock.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { Dialer } from '../../src/platform/store/postgres/dialer.ts';
import { targetOf } from '../../src/platform/store/postgres/target.ts';

const PASSWORD = 'not-for-this-server';

function challenge(code, text = '') {
  const message = Buffer.concat([Buffer.from('R'), Buffer.alloc(8), Buffer.from(text)]);
  message.writeInt32BE(message.length - 1, 1);
  message.writeInt32BE(code, 5);
  return message;
}
const CLEAR = challenge(3);
const SCRAM = challenge(10, 'SCRAM-SHA-256\0\0');

test.each([
  ['at once', [CLEAR]],
  ['after SCRAM has begun', [SCRAM, CLEAR]],
  ['in one packet with SCRAM', [Buffer.concat([CLEAR, SCRAM])]],
])('require_auth keeps the password from a server that asks for it in clear %s', async (_, script) => {
  let heard = '';
  let closed;
  const answers = [...script];
  const server = createServer((socket) => {
    closed = new Promise((resolve) => socket.on('close', resolve));
    socket.on('error', () => {});
    socket.on('data', (data) => {
      heard += data;
      socket.write(answers.shift() ?? '');
      if (heard.includes(PASSWORD)) socket.destroy();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());

  const url = `postgres://ada:${PASSWORD}@127.0.0.1:${server.address().port}/db?sslmode=disable&require_auth=scram-sha-256`;
  const error = await new Dialer(targetOf(url, {})).dial({ mustWrite: true }).catch((thrown) => thrown);
  await closed;
  expect(heard).not.toContain(PASSWORD);
  expect(error.message).toContain('"password", which require_auth does not allow');
});
