import { afterAll, expect, test } from 'vitest';
import { SPENDING } from '../../src/core/users/throttle/limits.ts';
import { Throttle } from '../../src/core/users/throttle/throttle.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { importUsers } from '../../src/tools/import/import.ts';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';

const smtp = await startSmtp();
afterAll(() => smtp.close());
const server = useServer({
  accounts: { registration: 'open', require_verified_email: true },
  mail: { smtp_url: smtp.url, from: 'id@example.com' },
});

test('80 people behind one address sign in, and each is mailed their link', async () => {
  const same = { passwordHash: await server.hasher.hash(PASSWORD), roles: [], attributes: {} };
  const flags = { emailVerified: false, disabled: false, hadSecondFactor: false };
  const people = Array.from({ length: 80 }, (_, n) => ({ username: `p${n}`, email: `p${n}@example.com` }));
  const items = people.map((person) => ({ file: 'f', user: { ...person, ...same, ...flags } }));
  await importUsers(server.db, server.config, items);
  const pages = await Promise.all(people.map((person) => server.agent().authorize(server.authorizeUrl(), person)));
  expect(pages.map(({ status }) => status)).toEqual(Array(80).fill(200));
  expect(await server.db.query("SELECT FROM links WHERE purpose = 'verify'")).toHaveLength(80);
}, 90_000);

test('the 2,001st registration and link from one address go through, and there is a bound', async () => {
  const register = async (email) => {
    const agent = server.agent();
    const form = await agent.open(server.authorizeUrl({ prompt: 'create' }));
    const page = await agent.submit(form, { email, password: PASSWORD });
    const [queued] = await server.db.query('SELECT FROM links WHERE email = $1', [email]);
    if (!queued) return page;
    await expect.poll(() => smtp.mails.some(({ to }) => to === email), { timeout: 60_000 }).toBe(true);
    return agent.submit(await agent.open((await smtp.next(email)).link));
  };
  // Whatever one registration counts against, as if that many had come.
  const repeat = (times) =>
    server.db.query(
      `UPDATE allowances SET failures = array_fill(''::text, ARRAY[$1::integer])
       WHERE split_part(key, ':', 1) IN ('registration', 'link', 'mail-from')`,
      [times],
    );
  await register('first@example.com');
  await repeat(2000);
  for (const email of ['late@example.com', 'later@example.com']) {
    expect((await register(email)).location.searchParams.has('code')).toBe(true);
  }
  await repeat(SPENDING.registration.limit - 1);
  await register('last@example.com');
  expect((await register('over@example.com')).status).toBe(429);
}, 120_000);

test('mail to one recipient is bounded, however many users ask for it', async () => {
  const email = 'target@example.com';
  const throttle = new Throttle(server.db, () => new Sealer(server.config.master_key));
  for (let sent = 0; sent < SPENDING.verify.limit; sent++) await throttle.spend('verify', email);
  const agent = server.agent();
  const form = await agent.authorize(server.url('/account/email'), await server.addUser());
  expect((await agent.submit(form, { email })).status).toBe(429);
});
