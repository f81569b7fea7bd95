import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { queueMail } from '../../src/platform/mail/queue.ts';
import { smtpOptions } from '../../src/platform/mail/smtp.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { parseConfig } from '../../src/server/config.ts';
import { TestServer, travel, useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';

const SMTP_PASSWORD = 'p@ss:word/of-smtp';
const refusals = new Map();
let loginWorks = true;
const refusal = (responseCode, text) => Object.assign(new Error(text), { responseCode });
const smtp = await startSmtp({
  authOptional: false,
  onAuth: ({ password }, _session, done) =>
    loginWorks && password === SMTP_PASSWORD ? done(null, { user: 'id' }) : done(refusal(535, `not ${password}`)),
  onRcptTo: ({ address }, _session, done) => done(refusals.get(address)),
});
const smtp_url = smtp.url.replace('//', `//id:${encodeURIComponent(SMTP_PASSWORD)}@`);
const mail = { smtp_url, from: 'Example ID <id@example.com>' };
const server = useServer({ mail });
afterAll(() => smtp.close());

const LINK = 'https://id.example.com/?token=secret-token';
const queue = (to, subject = 'Grüße') =>
  queueMail(server.db, new Sealer(server.config.master_key), { to, subject, text: LINK });
const queued = () => server.db.query('SELECT * FROM mail_queue');
const drained = () => vi.waitUntil(async () => (await queued()).length === 0, 5000);
const logged = (msg, reason) =>
  vi.waitUntil(() => server.log.find((line) => line.msg === msg && reason.test(line.reason)), 5000);

test('two replicas send each mail once', async () => {
  const other = await new TestServer().start({ mail, database_url: server.input.database_url });
  onTestFinished(() => other.stop());
  const all = Array.from({ length: 12 }, (_, at) => `many${at}@example.com`);
  await Promise.all(all.map((to) => queue(to)));
  await drained();
  expect(smtp.mails.map(({ to }) => to).sort()).toEqual(all.sort());
  expect(smtp.mails[0]).toMatchObject({ subject: 'Grüße', link: LINK, from: { address: 'id@example.com' } });
});

test('mail waits sealed through an outage of days and a restart', async () => {
  await smtp.stop();
  await queue('outage@example.com');
  await logged('a mail was not sent yet', /ECONNREFUSED/);
  expect((await queued())[0].message.toString('latin1')).not.toMatch(/secret-token|outage@/);
  await server.restart();
  await smtp.start();
  travel(3, 'days');
  expect((await smtp.next('outage@example.com')).link).toBe(LINK);
  await drained();
});

test('a refusal for now and a refused login are retried, and one for good is not', async () => {
  refusals.set('gone@example.com', refusal(550, 'gone@example.com is unknown'));
  refusals.set('grey@example.com', refusal(451, 'grey@example.com later'));
  await Promise.all([queue('gone@example.com'), queue('grey@example.com')]);
  await logged('a mail was dropped', /550/);
  await logged('a mail was not sent yet', /451/);
  loginWorks = false;
  refusals.clear();
  travel(1, 'minutes');
  await logged('a mail was not sent yet', /535/);
  loginWorks = true;
  travel(1, 'minutes');
  await smtp.next('grey@example.com');
  await drained();
  expect(smtp.mails.map(({ to }) => to)).not.toContain('gone@example.com');
  expect(JSON.stringify(server.log)).not.toMatch(/secret-token|of-smtp|(gone|grey|outage)@/);
});

test('an address or a subject adds no recipient or header', async () => {
  const before = smtp.mails.length;
  const bad = ['a@example.com, b@example.com', 'a@example.com\r\nBcc: b@example.com', 'a:b@example.com', '(a)b@x.com'];
  await Promise.all([...bad.map((to) => queue(to)), queue('one@example.com', 'Hi\r\nBcc: b@example.com')]);
  await drained();
  const [sent, ...more] = smtp.mails.slice(before);
  expect([sent.to, more]).toEqual(['one@example.com', []]);
  expect(sent.headers.map(({ key }) => key)).not.toContain('bcc');
});

test('an SMTP server that hangs does not hold up a stop, and the next server sends the mail', async () => {
  const silent = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
  await once(silent, 'listening');
  await server.restart({ mail: { ...mail, smtp_url: `smtp://127.0.0.1:${silent.address().port}` } });
  await Promise.all([once(silent, 'connection'), queue('hung@example.com')]);
  await server.restart({ mail });
  await once(silent.close(), 'close');
  await logged('a mail was not sent yet', /stopping/);
  travel(2, 'seconds');
  expect((await smtp.next('hung@example.com')).link).toBe(LINK);
});

test('a password leaves the machine only over TLS', () => {
  expect(smtpOptions('smtp://a:b@mail.example.com')).toMatchObject({ port: 587, requireTLS: true, ignoreTLS: false });
  expect(smtpOptions('smtps://a:b@mail.example.com')).toMatchObject({ port: 465, secure: true });
  expect(smtpOptions('smtp://a:b@[::1]:25')).toMatchObject({ host: '::1', requireTLS: false });
});

test.each([
  { smtp_url: 'mail.example.com' },
  { smtp_url: 'smtp://a:100%@mail.example.com' },
  { smtp_url: 'smtp://mail.example.com?sendmail=true' },
  { from: 'Example' },
  { from: 'a@example.com, b@example.com' },
])('the config refuses %j', async (wrong) => {
  const parsing = parseConfig({ ...server.input, mail: { ...mail, ...wrong } });
  await expect(parsing).rejects.toThrow(`mail.${Object.keys(wrong)}`);
});
