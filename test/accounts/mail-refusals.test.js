import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { explain } from '../../src/platform/mail/failure.ts';
import { queueMail } from '../../src/platform/mail/queue.ts';
import { sendBySmtp } from '../../src/platform/mail/smtp.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { examine } from '../../src/tools/doctor/examine.ts';
import { checkSmtp } from '../../src/tools/doctor/mail.ts';
import { freePort } from '../support/ports.js';
import { travel, useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';

const LINK = 'https://id.example.com/?token=secret-token';
const errorOf = (answer) => Object.assign(new Error(answer.slice(4)), { responseCode: Number(answer.slice(0, 3)) });

/** The SMTP server gives `answer` at `step`, for each address or `only` one. */
let refusing = {};
const refusalAt = (step, to) =>
  refusing.step === step && (refusing.only ?? to) === to ? errorOf(refusing.answer) : undefined;
const accepted = [];
const smtp = await startSmtp({
  onAuth: (_login, _session, done) => done(refusalAt('AUTH'), { user: 'id' }),
  onMailFrom: (_from, _session, done) => done(refusalAt('MAIL')),
  onRcptTo: ({ address }, _session, done) => done(refusalAt('RCPT', address)),
  onData: (stream, { envelope, hostNameAppearsAs }, done) =>
    stream.resume().once('end', () => {
      const to = envelope.rcptTo[0].address;
      const refusal = refusalAt('DATA', to);
      if (!refusal) accepted.push({ to, ehlo: hostNameAppearsAs });
      done(refusal);
    }),
});
const mail = { smtp_url: smtp.url.replace('//', '//id:hunter2@'), from: 'id@example.com' };
const metrics_listen = `127.0.0.1:${await freePort()}`;
const server = useServer({ mail, metrics_listen });
afterAll(() => smtp.close());
afterEach(() => {
  refusing = {};
  accepted.length = 0;
});

const queue = (to) => queueMail(server.db, new Sealer(server.config.master_key), { to, subject: 'Hi', text: LINK });
const queued = () => server.db.query('SELECT cause, reason FROM mail_queue');
const until = (check) => vi.waitUntil(check, { timeout: 10_000, interval: 20 });
const failed = () => until(async () => (await queued()).find(({ cause }) => cause));
const drained = () => until(async () => (await queued()).length === 0);
function mend() {
  refusing = {};
  // The clock stands still once it is moved, so it moves again for a mail that was being refused just then.
  return until(async () => {
    const rows = await server.db.query('SELECT due_at FROM mail_queue');
    const isPaused = ({ due_at }) => due_at > Date.now() && due_at <= Date.now() + 60_000;
    if (rows.length > 0 && rows.every(isPaused)) travel(1, 'minutes');
    return rows.length === 0;
  });
}

test.each([
  ['DATA', '554 Message rejected: Email address is not verified. These failed the check: id@example.com', 'sender'],
  ['DATA', '554 5.2.252 SendAsDenied; a@example.com not allowed to send as id@example.com', 'sender'],
  ['RCPT', '550 relay not permitted', 'relay'],
  ['RCPT', '550 Administrative prohibition', 'refused'],
  ['MAIL', '553 Not yours', 'sender'],
  ['MAIL', '530 5.7.0 Must issue a STARTTLS command first', 'tls'],
  ['AUTH', '535 5.7.8 Not hunter2', 'login'],
  ['DATA', '550 5.4.5 Daily user sending limit exceeded', 'quota'],
])('at %s, "%s" keeps the mail until it is mended', async (step, answer, cause) => {
  refusing = { step, answer };
  await queue('pat@example.com');
  expect((await failed()).cause).toBe(cause);
  await mend();
  expect(accepted).toMatchObject([{ to: 'pat@example.com' }]);
});

test.each(['RCPT', 'DATA'])('at %s, a refusal of the mailbox drops the mail', async (step) => {
  refusing = { step, answer: '550 5.1.1 No.' };
  await queue('gone@example.com');
  await drained();
  expect(accepted).toEqual([]);
});

const explained = (command, response) => explain(Object.assign(errorOf(response), { command, response }));

test.each([
  ['RCPT TO', '550 5.1.1 <a@b.example>: Recipient address rejected: User unknown in relay recipient table', 'mailbox'],
  ['RCPT TO', '550 No such user here', 'mailbox'],
  ['RCPT TO', '550 Unrouteable address', 'mailbox'],
  ['RCPT TO', '550 <sender.relay@b.example> is unknown', 'mailbox'],
  ['RCPT TO', '550 Requested action not taken: mailbox unavailable', 'mailbox'],
  ['RCPT TO', '550 5.4.1 Recipient address rejected: Access denied', 'mailbox'],
  ['RCPT TO', '552 5.2.2 Over quota', 'mailbox'],
  ['RCPT TO', '501 Syntax error', 'mailbox'],
  ['RCPT TO', '550', 'refused'],
  [
    'RCPT TO',
    '550-Verification failed for <id@b.example>\n550-Unrouteable address\n550 Sender verify failed',
    'sender',
  ],
  ['RCPT TO', '550 5.1.0 <id@b.example>: Sender address rejected: User unknown', 'sender'],
  ['RCPT TO', '550 Mailbox unavailable. Unable to relay', 'relay'],
  ['RCPT TO', '554 5.7.1 <a@b.example>: Relay access denied', 'relay'],
  ['RCPT TO', '454 4.7.1 <a@b.example>: Relay access denied', 'relay'],
  ['RCPT TO', '553 sorry, that domain is not in my list of allowed rcpthosts', 'relay'],
  ['RCPT TO', '554 5.7.1 Service unavailable; client address unknown', 'refused'],
  ['RCPT TO', '550 SMTP AUTH is required', 'login'],
  ['RCPT TO', '450 4.1.1 User unknown', 'deferred'],
  ['DATA', '554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException', 'quota'],
  ['DATA', '554 Transaction failed', 'refused'],
  ['EHLO', '550 Invalid domain', 'refused'],
])('%s answered with %j is of the kind %s', (command, response, kind) => {
  expect(explained(command, response).kind).toBe(kind);
});

test("no answer's words are kept, and no 4xx drops a mail", () => {
  const parts = [fc.constantFrom('RCPT TO', 'DATA'), fc.integer({ min: 400, max: 559 }), fc.string()];
  const property = fc.property(...parts, (command, code, words) => {
    const { kind, message } = explained(command, `${code} no such user ${words}`);
    expect(message).toBe(`it answered ${code} to ${command}`);
    if (code < 500) expect(kind).not.toBe('mailbox');
  });
  fc.assert(property, { seed: 1 });
});

test('refused mail holds up no other, and shows in doctor, the metrics and the console', async () => {
  refusing = { step: 'DATA', only: 'held@example.com', answer: `554 5.2.252 SendAsDenied held@example.com ${LINK}` };
  for (let count = 0; count < 6; count++) await queue('held@example.com');
  await until(async () => (await queued()).every(({ cause }) => cause));
  await queue('free@example.com');
  await until(() => accepted.length === 1);

  const folder = mkdtempSync(join(tmpdir(), 'grantor-test-mail-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'grantor.yaml'), JSON.stringify(server.input));
  const agent = server.agent();
  await agent.signIn(await agent.open(server.url('/admin')), await server.addUser({ roles: ['grantor:admin'] }));
  const look = async () => ({
    doctor: (await examine(join(folder, 'grantor.yaml'))).filter(({ check }) => check === 'mail'),
    metrics: await (await fetch(`http://${metrics_listen}/metrics`)).text(),
    overview: (await agent.open(server.url('/admin'))).text,
  });

  const shown = await look();
  const words = /6 mails wait because the SMTP server refuses the sender \(it answered 554 5.2.252 to DATA\)/;
  expect(shown).toMatchObject({
    doctor: [{ status: 'fault', message: expect.stringMatching(words), advice: expect.stringContaining('mail.from') }],
    metrics: expect.stringContaining('grantor_mail_waiting{cause="sender"} 6'),
    overview: expect.stringMatching(words),
  });
  expect(JSON.stringify([shown, server.log, await queued()])).not.toMatch(/secret-token|hunter2|held@/);

  await mend();
  expect(await look()).toMatchObject({
    doctor: [{ status: 'ok' }],
    metrics: expect.stringContaining('grantor_mail_waiting{cause="sender"} 0'),
    overview: expect.not.stringContaining('Mail that waits'),
  });
});

test('doctor tries the connection and the login before any mail waits', async () => {
  const check = async (smtp_url) => (await checkSmtp({ issuer: server.issuer, mail: { ...mail, smtp_url } }))[0];
  const finding = (status, words) => ({ status, message: expect.stringMatching(words) });
  expect(await check(mail.smtp_url)).toMatchObject({ status: 'ok' });
  expect(await check(mail.smtp_url.replace('smtp', 'smtps'))).toMatchObject(finding('fault', /TLS/));
  expect(await check(`smtp://127.0.0.1:${await freePort()}`)).toMatchObject(finding('warning', /ECONNREFUSED/));
  refusing = { step: 'AUTH', answer: '535 Not hunter2' };
  expect(await check(mail.smtp_url)).toMatchObject(finding('fault', /refuses the login.*535 to AUTH PLAIN\)/));
  expect(accepted).toEqual([]);
});

test("a queued mail's EHLO has the issuer's host", async () => {
  await queue('pat@example.com');
  await drained();
  expect(accepted).toMatchObject([{ ehlo: '[127.0.0.1]' }]);
});

test.each([
  ['https://ID.example.com:8443/auth', 'id.example.com'],
  ['https://192.0.2.7', '[192.0.2.7]'],
  ['https://[2001:db8::7]:8443', '[ipv6:2001:db8::7]'],
])('EHLO for %s is %s', async (issuer, ehlo) => {
  const attempt = { id: 'one', settings: mail, issuer, signal: new AbortController().signal };
  await sendBySmtp({ to: 'pat@example.com', subject: 'Hi', text: 'Hi' }, attempt);
  expect(accepted).toMatchObject([{ ehlo }]);
});
