import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { readRequestId } from '../../src/core/audit/request-id.ts';
import { saveRefusals } from '../../src/features/explain/table.ts';
import { ADMIN_ROLE } from '../../src/platform/config/built-ins.ts';
import { caller, tokenOf, withAdminClients } from '../admin/api-caller.js';
import { launchChromium } from '../support/browser.js';
import { explanationOf } from '../support/explain.js';
import { PASSWORD } from '../support/fixture.js';
import { ServerProcess } from '../support/process.js';
import { useServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';

const server = useServer(withAdminClients);

async function explain(id) {
  const shell = await new ServerProcess().configure({ database_url: server.input.database_url });
  onTestFinished(() => shell.close());
  return shell.run(['explain', id]);
}

test('any start of an id, however it is pasted, covers that id', () => {
  const covers = (id, length, space, cut) => {
    const start = id.slice(0, length).toUpperCase();
    const [first, last] = readRequestId(space + start.slice(0, cut) + space + start.slice(cut) + space);
    expect(first <= id && id <= last).toBe(true);
    expect(first === last).toBe(length === 36);
  };
  const spaces = fc.constantFrom('', ' ', '\r\n', '\u00a0', '\u200e');
  fc.assert(fc.property(fc.uuid(), fc.integer({ min: 8, max: 36 }), spaces, fc.nat(36), covers), { seed: 17 });
  for (const other of ['', '73c7c25', '73c7c25g', 'a'.repeat(33), '%']) expect(readRequestId(other)).toBeUndefined();
});

test('a refusal by the admin API is explained by its shortened id', async () => {
  const api = caller(server, await tokenOf(server, 'watcher'));
  const { request_id, ...found } = await explanationOf(server, await api('POST', '/users', { username: 'x' }));
  expect(found).toMatchObject({ status: 403, client_id: 'watcher' });
  const pasted = ` ${request_id.slice(0, 8).toUpperCase()} `;
  expect((await api('GET', `/explanations/${encodeURIComponent(pasted)}`)).body.request_id).toBe(request_id);
  expect((await explain(pasted)).stdout).toContain(request_id);
});

test('a refusal at /account is kept', async () => {
  const agent = server.agent();
  await agent.signIn(await agent.open(server.url('/account')), await server.addUser());
  const refused = await agent.send(server.url('/account/password'), { form: { csrf: 'stale' } });
  expect(await explanationOf(server, refused)).toMatchObject({ route: '/account/password', status: 403 });
});

test('a start that two refusals share is called ambiguous, and both are named', async () => {
  const ids = ['abcdef12-1000-4000-8000-000000000000', 'abcdef12-2000-4000-8000-000000000000'];
  const rest = { at: new Date(), route: '/token', status: 400, authenticated: false, reason: 'why', fix: 'how' };
  await saveRefusals(
    server.db,
    ids.map((request_id) => ({ request_id, ...rest })),
  );
  const api = caller(server, await tokenOf(server, 'watcher'));
  const [answer, run] = [await api('GET', '/explanations/abcdef12'), await explain('abcdef12')];
  expect([answer.status, run.status]).toEqual([409, 1]);
  for (const part of ['ambiguous', ...ids])
    for (const said of [answer.body.detail, run.stderr]) expect(said).toContain(part);
  expect((await api('GET', '/explanations/abcdef12-2')).body.request_id).toBe(ids[1]);
});

describeWithTool(['chromium', 'font'], 'in a browser', () => {
  test('an admin pastes the request id that a page or the console showed', { timeout: 120_000 }, async () => {
    const [admin, user] = [await server.addUser({ roles: [ADMIN_ROLE] }), await server.addUser()];
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    async function openConsole({ username }) {
      const page = await browser.newPage();
      await page.goto(server.url('/admin'));
      await page.locator('[name=username]').fill(username);
      await page.locator('[name=password]').fill(PASSWORD);
      await page.keyboard.press('Enter');
      await page.waitForURL(server.url('/admin'));
      return page;
    }
    const onPage = await (await openConsole(user)).locator('code').last().innerText();
    const page = await openConsole(admin);
    async function paste(id) {
      await page.goto(server.url('/admin/explain'));
      await page.getByLabel('Request id or token').fill(id);
      await page.getByRole('button', { name: 'Find out why' }).click();
      await page.locator('h2').waitFor();
      return page.locator('main').innerText();
    }
    await expect.poll(() => paste(` ${onPage.toUpperCase()} `), { timeout: 20_000 }).toMatch(/\/admin · 403/);
    expect(await page.locator('main').innerText()).toContain(`grantor users add-role ${user.id}`);

    await explanationOf(server, await server.password(user, { password: 'wrong' }));
    const short = page.locator('tbody').getByRole('link', { name: /^[\da-f]{8}$/ });
    const listed = () => page.goto(server.url('/admin/audit?event=login.failed')).then(() => short.count());
    await expect.poll(listed, { timeout: 20_000 }).toBe(1);
    const inConsole = await short.innerText();
    expect(await paste(inConsole)).toMatch(/The request was refused.*password/s);
    await page.goto(server.url(`/admin/audit?request=${inConsole.toUpperCase()}`));
    expect(await page.locator('tbody').innerText()).toContain('login.failed');
  });
});
