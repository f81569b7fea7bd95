import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import PostalMime from 'postal-mime';
import { SMTPServer } from 'smtp-server';
import { vi } from 'vitest';

/**
 * A real SMTP server on loopback. `stop` and `start` make an outage, and keep the port and the mail.
 * `options` are those of smtp-server.
 */
export async function startSmtp(options = {}) {
  const mails = [];
  const taken = new Set();
  let server;
  let port = 0;

  async function receive(stream, { envelope }) {
    const recipients = envelope.rcptTo.map(({ address }) => address);
    const { subject, text = '', html, from, headers } = await PostalMime.parse(await buffer(stream));
    mails.push({ to: recipients.join(), subject, text, html, link: /https?:\/\/\S+/.exec(text)?.[0], from, headers });
  }

  async function start() {
    if (server) return;
    server = new SMTPServer({
      authOptional: true,
      allowInsecureAuth: true,
      disabledCommands: ['STARTTLS'],
      disableReverseLookup: true,
      closeTimeout: 50,
      onData: (stream, session, done) => receive(stream, session).then(() => done(), done),
      ...options,
    });
    // A sender that stops resets its connections.
    server.on('error', () => {});
    await once(server.listen(port, '127.0.0.1'), 'listening');
    port = server.server.address().port;
  }

  async function stop() {
    const stopping = server;
    server = undefined;
    if (stopping) await new Promise((resolve) => stopping.close(resolve));
  }

  /** The oldest mail to this address that no earlier call has given. It waits for one. */
  function next(to) {
    const take = () => {
      const mail = mails.find((each) => !taken.has(each) && (!to || each.to.toLowerCase() === to.toLowerCase()));
      if (mail) taken.add(mail);
      return mail;
    };
    return vi.waitUntil(take, { timeout: 10_000, interval: 10 });
  }

  await start();
  return { url: `smtp://127.0.0.1:${port}`, mails, next, stop, start, close: stop };
}
