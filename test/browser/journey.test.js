import { afterAll, expect, onTestFinished, test } from 'vitest';
import { DEVICE_CODE } from '../../src/platform/config/built-ins.ts';
import { addVirtualAuthenticator } from '../support/authenticator.js';
import { launchChromium } from '../support/browser.js';
import { confidential, PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';
import { describeWithTool } from '../support/tools.js';
import { totp } from '../support/totp.js';
import { Visitor } from '../support/visitor.js';

const [EMAIL, NEW_PASSWORD] = ['noor@example.com', 'seven herons cross the weir'];
const smtp = await startSmtp();
afterAll(() => smtp.close());
const server = useServer((origin, { clients }) => ({
  issuer: origin.replace('127.0.0.1', 'localhost'),
  mail: { smtp_url: smtp.url, from: 'id@example.com' },
  accounts: {
    registration: 'open',
    default_roles: ['staff'],
    require_verified_email: true,
    require_mfa_for_roles: ['staff'],
  },
  clients: [...clients, confidential('tv', { client_name: 'Notes TV', grant_types: [DEVICE_CODE], consent: true })],
}));

async function linkMailed(about) {
  for (;;) {
    const { link } = await smtp.next(EMAIL);
    if (link?.includes(about)) return link;
  }
}

describeWithTool(
  ['chromium', 'font'],
  'an account, by keyboard at phone width, with every page clean under axe-core',
  () => {
    test('registers, verifies, enrols, signs in by passkey, resets, recovers and ends another device', {
      timeout: 180_000,
    }, async () => {
      const browser = await launchChromium();
      onTestFinished(() => browser.close());
      const noor = await Visitor.in(browser);
      const { page } = noor;
      const authenticator = await addVirtualAuthenticator(page);
      const account = () => page.goto(server.url('/account'));

      await account();
      await noor.sees('Sign in');
      await noor.press('Create an account');
      await noor.sees('Create');
      await noor.type({ 'E-mail': EMAIL, Password: 'passwordpassword' });
      await noor.press('Create account');
      await noor.sees('Create', 'error');
      await noor.type({ Password: PASSWORD });
      await noor.press('Create account');
      await noor.sees('Check your mail');
      await page.goto(await linkMailed('token='));
      await noor.sees('account', 'link');
      await noor.press('Continue');

      await noor.sees('Set up a second factor');
      const key = await page.locator('#totp-key').innerText();
      await noor.type({ Code: totp(key) });
      await noor.press('Turn on');
      await noor.sees('Save your recovery codes');
      const recoveryCodes = await page.locator('.codes code').allInnerTexts();
      await noor.press('I have saved them');
      await noor.sees('Your account');
      await noor.press(/Second factor/);
      await noor.press('Add a passkey');
      await noor.sees('Add a passkey');
      await noor.press('Create a passkey');
      await noor.sees('Second factors');

      await account();
      await noor.press('Sign out');
      await noor.sees('Sign out?');
      await noor.press('Sign out');
      await noor.sees('You are signed out');
      // The virtual authenticator takes the autofill's suggestion by itself.
      await account();
      await noor.sees('Your account');

      await authenticator.present(false);
      await page.goto(server.url('/account/forgot'));
      await noor.sees('Forgot your password?');
      await noor.type({ Username: EMAIL });
      await noor.press('Send the link');
      await noor.sees('Check your mail', 'reset');
      await page.goto(await linkMailed('reset'));
      await noor.sees('Choose a new password');
      await noor.type({ 'New password': NEW_PASSWORD });
      await noor.press('Set password');
      await noor.sees('Your password is set');
      await noor.press('Sign in');
      await noor.type({ Username: EMAIL, Password: NEW_PASSWORD });
      await noor.press('Sign in');
      await noor.sees('Confirm it is you');
      await noor.type({ Code: recoveryCodes[0] });
      await noor.press('Continue');
      await noor.sees('Your account');

      const phone = server.agent();
      const challenge = await phone.authorize(server.authorizeUrl(), { username: EMAIL }, { password: NEW_PASSWORD });
      const { location } = await phone.submit(challenge, { code: totp(key, Date.now() + 30_000) });
      const { access_token } = (await server.redeem(location.searchParams.get('code'))).body;
      await noor.press(/Devices/);
      await noor.sees('Devices');
      expect(await server.isActive(access_token)).toBe(true);
      await noor.press(/^Sign out (?!this|all)/);
      expect(await server.isActive(access_token)).toBe(false);

      const { body } = await server.postAs('tv', '/device/authorize', { scope: 'openid email' });
      await page.goto(body.verification_uri_complete);
      await noor.sees('Connect a device');
      await noor.press('Continue');
      await noor.sees('Notes TV', 'confirm');
      await noor.press('Confirm');
      await noor.sees('Allow Notes TV');
      await noor.press('Allow');
      await noor.sees('Your device is connected');

      const others = {
        '/account/profile': 'Profile',
        '/account/email': 'mail',
        '/account/password': 'Change your password',
        '/account/apps': 'Apps',
        '/account/data': 'Download your data',
        '/': 'Apps',
        '/authorize?client_id=nobody': 'That did not work',
        '/interaction/gone': 'This page has expired',
        '/account/delete': 'Delete your account?',
      };
      for (const [route, title] of Object.entries(others)) {
        await page.goto(server.url(route));
        await noor.sees(title);
      }
      await noor.type({ 'To confirm': EMAIL });
      await noor.press('Delete my account');
      await noor.sees('Account deleted');
    });
  },
);
