import { afterAll, beforeAll, expect, test } from 'vitest';
import { findUserById, findUserByName } from '../../src/core/users/user.ts';
import { ADMIN_ROLE, SUPPORT_ROLE } from '../../src/platform/config/built-ins.ts';
import { userRoute } from '../../src/web/console/frame.ts';
import { launchChromium } from '../support/browser.js';
import { confidential, PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';
import { describeWithTool } from '../support/tools.js';
import { Visitor } from '../support/visitor.js';

const smtp = await startSmtp();
const server = useServer((_, { clients }) => ({
  clients: [
    ...clients,
    confidential('payroll', { client_name: 'Payroll', grant_types: ['password'], require_roles: ['editor'] }),
  ],
  sites: [{ id: 'wiki', name: 'Wiki', url: 'https://wiki.example.com', require_roles: ['staff'] }],
  mail: { smtp_url: smtp.url, from: 'id@example.com' },
}));
afterAll(() => smtp.close());

const DESKTOP = { width: 1280, height: 800 };
const PHONE = { width: 360, height: 740 };
const SLOW = { timeout: 120_000 };

describeWithTool(['chromium', 'font'], "the help desk's jobs, with every page clean under axe-core", () => {
  let browser;
  let admin;
  let noor;

  async function signedIn(role) {
    const { username } = await server.addUser({ roles: [role] });
    const visitor = await Visitor.in(browser, DESKTOP);
    await visitor.page.goto(server.url('/admin/users'));
    await visitor.type({ Username: username, Password: PASSWORD });
    await visitor.press('Sign in');
    return visitor;
  }
  async function sees(visitor, title, variant = '') {
    await visitor.sees(title, variant);
    await visitor.page.setViewportSize(PHONE);
    await visitor.sees(title, `${variant} phone`);
    await visitor.page.setViewportSize(DESKTOP);
  }
  async function search(visitor, text) {
    await visitor.page.goto(server.url('/admin/users'));
    await visitor.type({ 'Name, e-mail': text });
    await visitor.press('Search');
    return listed(visitor);
  }
  const listed = ({ page }) => page.locator('tbody tr a').allInnerTexts();
  const textOf = ({ page }) => page.locator('main').innerText();

  beforeAll(async () => {
    browser = await launchChromium();
    const attributes = { name: 'Noor Haddad' };
    noor = await server.addUser({ username: 'nh', email: 'nh@maps.example', roles: ['staff'], attributes });
    await server.addUser({ username: 'ines', email: 'ines@maps.example' });
    admin = await signedIn(ADMIN_ROLE);
  }, SLOW.timeout);
  afterAll(() => browser?.close());

  test('find a person by name, and everyone at a domain', SLOW, async () => {
    expect(await search(admin, 'noor HADDAD')).toEqual(['nh']);
    expect(await search(admin, '@maps.example')).toEqual(['ines', 'nh']);
    await sees(admin, 'Users');
  });

  test('invite with roles, and send the invitation again', SLOW, async () => {
    await admin.page.goto(server.url('/admin/users'));
    await admin.press('Invite someone');
    await admin.type({ 'E-mail': 'new@example.org' });
    await admin.page.getByLabel('viewer').check();
    await sees(admin, 'Invite someone');
    await admin.press('Send invitation');
    const first = await smtp.next('new@example.org');
    expect((await findUserByName(server.db, 'new@example.org')).roles).toEqual(['viewer']);
    await admin.press('Invite again');
    await admin.sees('again?');
    await admin.press('Send invitation');
    expect((await smtp.next('new@example.org')).link).not.toBe(first.link);
  });

  test('give a role to all matches, see who has it, and take it from those selected', SLOW, async () => {
    await search(admin, 'maps.example');
    await admin.press('For all matches');
    await admin.page.getByLabel('Role', { exact: true }).selectOption('editor');
    await sees(admin, 'Give or take a role');
    await admin.press('Apply to all');
    expect(await listed(admin)).toEqual(['ines', 'nh']);
    await admin.page.getByLabel('Select nh').check();
    await admin.press('Change a role for the selected');
    await admin.page.getByLabel('Role', { exact: true }).selectOption('editor');
    await admin.page.getByLabel('Change').selectOption('take');
    await admin.press('Apply to all');
    expect(await listed(admin)).toEqual(['ines']);
    expect((await findUserById(server.db, noor.id)).roles).toEqual(['staff']);
  });

  test('see who may use an app or a site, and which a person may use', SLOW, async () => {
    await admin.page.goto(server.url('/admin/clients/payroll'));
    await sees(admin, 'Payroll');
    expect(await textOf(admin)).toContain('Enabled users with the role editor');
    await admin.press('All clients');
    await sees(admin, 'Clients');
    await admin.press('See who may use Wiki');
    await admin.sees('Who may use Wiki');
    expect(await listed(admin)).toEqual(['nh']);
    await admin.page.goto(server.url(userRoute(noor.id)));
    expect(await textOf(admin)).toMatch(/Wiki\s+staff\s+May use.*Payroll\s+editor\s+No access/s);
  });

  test('a supporter sees why someone cannot get in, unlocks them and sends a reset link', SLOW, async () => {
    const supporter = await signedIn(SUPPORT_ROLE);
    await server.password(noor);
    for (let count = 0; count < 10; count++) await server.password(noor, { password: 'a guess' });
    const page = () => supporter.page.goto(server.url(userRoute(noor.id))).then(() => textOf(supporter));
    await expect.poll(page, { timeout: 20_000 }).toMatch(/Locked until.*Last sign-in\s+\d{4}-.*Cause: [^\n]*wrong/s);
    await sees(supporter, 'nh', 'supporter');
    expect(await supporter.page.getByRole('link', { name: /Set a password|Delete|Edit/ }).count()).toBe(0);
    await supporter.press('Unlock');
    expect(await textOf(supporter)).toContain('Not locked');
    await supporter.press('Send a reset link');
    const token = new URL((await smtp.next(noor.email)).link).searchParams.get('token');
    expect(await supporter.page.content()).not.toContain(token);
  });
});
