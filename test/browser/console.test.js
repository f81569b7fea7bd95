import { expect, onTestFinished, test } from 'vitest';
import { listSessions } from '../../src/core/tokens/user-sessions.ts';
import { findExplanation } from '../../src/features/explain/table.ts';
import { ADMIN_ROLE } from '../../src/platform/config/built-ins.ts';
import { launchChromium } from '../support/browser.js';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';
import { Visitor } from '../support/visitor.js';

const server = useServer();
const DESKTOP = { width: 1280, height: 800 };
const PHONE = { width: 360, height: 740 };

describeWithTool(['chromium', 'font'], 'the console, by keyboard, with every page clean under axe-core', () => {
  test('an admin finds a user, gives a role, ends their sessions and sees that in the audit trail', {
    timeout: 180_000,
  }, async () => {
    await server.addUser({ username: 'root', roles: [ADMIN_ROLE] });
    await server.addUser({ username: '=1+1', roles: ['editor'] });
    const user = await server.addUser({ username: '<script>', attributes: { department: 'Maps' } });
    await server.codeFlow(user);
    const refused = await server
      .agent()
      .open(server.authorizeUrl({ redirect_uri: 'https://app.example.com/callback/' }));
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const admin = await Visitor.in(browser, DESKTOP);
    const { page } = admin;
    const text = () => page.locator('main').innerText();
    const sees = async (title) => {
      await admin.sees(title);
      await page.setViewportSize(PHONE);
      // The markup is the same, so a second audit is only worth its time for the pictures.
      if (process.env.SHOTS) await admin.sees(title, 'phone');
      expect(await page.evaluate(() => document.documentElement.scrollWidth), title).toBe(PHONE.width);
      await page.setViewportSize(DESKTOP);
    };

    await page.goto(server.url('/admin'));
    await admin.type({ Username: 'root', Password: PASSWORD });
    await admin.press('Sign in');
    await sees('Overview');
    expect(await page.locator('rect.first').count()).toBeGreaterThan(0);
    await admin.press('Users');
    await sees('Users');
    await admin.type({ 'Name, e-mail': '<scr' });
    await admin.press('Search');
    expect(await page.locator('tbody tr').count()).toBe(1);
    await admin.press('<script>');
    await page.getByLabel('Role to give').selectOption('editor');
    await admin.press('Give role');
    await sees('<script>');
    await admin.press('End all sessions');
    await sees('End all sessions of <script>?');
    expect(await listSessions(server.db, user.id)).toHaveLength(1);
    await admin.press('End all sessions');
    expect(await listSessions(server.db, user.id)).toEqual([]);
    await admin.press('See all events');
    await sees('Audit trail');
    const [ended, given] = await page.locator('tbody tr').allInnerTexts();
    expect(ended).toMatch(/signed_out.*<script>.*root/s);
    expect(given).toMatch(/role.*editor.*<script>.*root/s);

    const others = {
      'new-user': 'Create a user',
      roles: 'Roles',
      clients: 'Clients',
      'clients/web': 'Notes',
      keys: 'Signing keys',
    };
    for (const [path, title] of Object.entries(others)) {
      await page.goto(server.url(`/admin/${path}`));
      await sees(title);
    }
    const requestId = refused.headers.get('x-request-id');
    await expect.poll(() => findExplanation(server.db, requestId), { timeout: 10_000 }).toBeDefined();
    await admin.press('Explain');
    await admin.type({ 'Request id': requestId });
    await admin.press('Find out why');
    await sees('Explain');
    expect(await text()).toContain('redirect_uris');
  });
});
