import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { acceptBurstsFirst } from '../../src/platform/http/arrivals.ts';
import { pacedResponses, pacer } from '../../src/platform/http/pacing.ts';

test('a burst of refusals leaves at once, a flood waits at most 2 s, and a pause ends that', () => {
  const nextHold = pacer();
  const holds = Array.from({ length: 5000 }, () => nextHold(0));
  expect([holds[499], holds[500], holds[749], Math.max(...holds)]).toEqual([0, 4, 1000, 2000]);
  expect(nextHold(2004)).toBe(0);
});

test('all of a burst of connections is served, and its last does not wait for the rest', async ({ onTestFinished }) => {
  const order = [];
  const server = createServer((req, res) => res.end(req.url, () => order.push(req.url)));
  acceptBurstsFirst(server);
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const paths = Array.from({ length: 120 }, (_, at) => `/${at}`);
  const ask = (path) => text(connect(server.address().port, '127.0.0.1').end(`GET ${path} HTTP/1.0\r\n\r\n`));
  const answers = await Promise.all(paths.map(ask));
  expect(answers.map((answer) => answer.split('\r\n').at(-1))).toEqual(paths);
  expect(order.indexOf('/119')).toBeLessThan(order.indexOf('/80'));
});

test('250 refusals a second are never held', () => {
  const nextHold = pacer();
  expect(Math.max(...Array.from({ length: 5000 }, (_, at) => nextHold(at * 4)))).toBe(0);
});

test('in a flood only an answer with Retry-After is held, and it arrives whole', async ({ onTestFinished }) => {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  let wasHeld;
  const server = createServer({ ServerResponse: pacedResponses() }, (req, res) => {
    res.statusCode = Number(req.url.slice(1));
    if (res.statusCode === 503) res.setHeader('Retry-After', '2');
    wasHeld = !res.end('the body').writableEnded;
  });
  onTestFinished(() => {
    clock.mockRestore();
    server.close();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const ask = async (status) => {
    const answer = await fetch(`http://127.0.0.1:${server.address().port}/${status}`);
    return [answer.status, await answer.text(), wasHeld];
  };
  for (let count = 0; count < 500; count++) expect(await ask(503)).toEqual([503, 'the body', false]);
  expect(await ask(503)).toEqual([503, 'the body', true]);
  for (const status of [200, 400, 500]) expect(await ask(status)).toEqual([status, 'the body', false]);
}, 30_000);
