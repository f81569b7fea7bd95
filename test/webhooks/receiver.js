import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished, vi } from 'vitest';

export const SECRET = `whsec_${randomBytes(32).toString('base64')}`;

export const until = (check) => vi.waitUntil(check, { interval: 20, timeout: 15_000 });

/** An app's endpoint. While `status` is unset it answers nothing. */
export async function receiver(status = 204) {
  const app = { status, got: [], events: () => app.got.map(({ body }) => JSON.parse(body)) };
  const http = createServer(async (req, res) => {
    app.got.push({ url: req.url, headers: req.headers, body: await text(req) });
    if (app.status) res.writeHead(app.status, { location: '/elsewhere' }).end();
  });
  await once(http.listen(0, '127.0.0.1'), 'listening');
  app.origin = `http://127.0.0.1:${http.address().port}`;
  app.hook = (rest) => ({ url: `${app.origin}/hook`, secret: SECRET, events: ['user.*'], ...rest });
  app.close = () => http.close().closeAllConnections();
  onTestFinished(app.close);
  return app;
}
