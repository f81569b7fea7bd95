import fc from 'fast-check';
import { decodeJwt } from 'jose';
import { describe, expect, onTestFinished, test } from 'vitest';
import { disableUser } from '../../src/core/users/changes.ts';
import { passkeysOf } from '../../src/core/users/factors/passkeys.ts';
import { formsOf } from '../support/agent.js';
import { Authenticator, addVirtualAuthenticator, ceremonyOf } from '../support/authenticator.js';
import { launchChromium } from '../support/browser.js';
import { PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';

const MFA = 'urn:grantor:acr:mfa';
const server = useServer((origin) => ({
  issuer: origin.replace('127.0.0.1', 'localhost'),
  accounts: { require_mfa_for_roles: ['staff'] },
}));
const codeOf = (page) => page.location?.searchParams.get('code');
const claimsOf = async (page) => decodeJwt((await server.redeem(codeOf(page))).body.id_token);

/** The sign-in page or, given a user, the page after their password. */
async function begin(user) {
  const agent = server.agent();
  const page = await agent.open(server.authorizeUrl());
  return { agent, page: user ? await agent.signIn(page, user) : page };
}

async function signIn(key, options, user) {
  const { agent, page } = await begin(user);
  return key.use(agent, page, options);
}

async function enrolled(key = new Authenticator(), options = {}) {
  const user = await server.addUser({ roles: ['staff'] });
  const { agent, page } = await begin(user);
  return { user, key, agent, last: await key.use(agent, page, options) };
}

describe('a passkey', () => {
  test.each(['hwk', 'swk'])('enrols, confirms a password and signs in alone, as %s', async (method) => {
    const { user, key, agent, last } = await enrolled(new Authenticator({ synced: method === 'swk' }));
    const both = { sub: user.id, acr: MFA, amr: ['pwd', method, 'mfa'] };
    expect(await claimsOf(await agent.submit(last))).toMatchObject(both);
    expect(await claimsOf(await signIn(key, { verified: false, fields: { userHandle: '' } }, user))).toMatchObject(
      both,
    );
    expect(await claimsOf(await signIn(key))).toMatchObject({ ...both, amr: [method, 'mfa'] });
  });

  test('is offered without a second form, and without storing anything', async () => {
    const { agent, page } = await begin();
    const stored = () => server.db.query('SELECT key FROM short_lived ORDER BY key');
    const before = await stored();
    expect(ceremonyOf(await agent.open(page.url)).get.challenge).not.toBe(ceremonyOf(page).get.challenge);
    expect(await stored()).toEqual(before);
    expect(formsOf(page.text)).toHaveLength(1);
    expect(page.text).toContain('autocomplete="username webauthn"');
  });

  test('is refused when any part of its answer is wrong', async () => {
    const { key } = await enrolled();
    const { agent, page } = await begin();
    const foreign = ceremonyOf((await begin()).page).get.challenge;
    for (const [options, reason] of [
      [{ verified: false }, /verification required/],
      [{ origin: 'https://elsewhere.example' }, /origin/],
      [{ rpId: 'elsewhere.example' }, /RP ID/],
      [{ counter: 1 }, /counter/],
      [{ fields: { userHandle: '' } }, /user handle/],
      [{ fields: { userHandle: 'AAAA' } }, /user handle/],
      [{ fields: { id: 'AAAA' } }, /unknown passkey/],
      [{ fields: { challenge: foreign } }, /foreign challenge/],
      [{ fields: { signature: key.answer(page).form.signature } }, /wrong signature/],
    ]) {
      expect(await server.reasonOf(await key.use(agent, page, options))).toMatch(reason);
    }
    travel(11, 'minutes');
    const late = await key.use(agent, page);
    expect(late.text).toContain('took too long');
    expect(codeOf(await key.use(agent, late))).toBeTruthy();
  });

  test('uses a challenge once, and a counter once, however many race', async () => {
    const { key: synced } = await enrolled(new Authenticator({ synced: true }));
    const { agent, page } = await begin();
    const { action, form } = synced.answer(page);
    const answers = await Promise.all([1, 2, 3].map(() => agent.send(action, { form })));
    expect(answers.filter(({ location }) => location)).toHaveLength(1);
    const { key } = await enrolled();
    expect((await Promise.all([1, 2, 3].map(() => signIn(key, { counter: 7 })))).filter(codeOf)).toHaveLength(1);
  });

  test("is neither another user's second factor, nor theirs to take over", async () => {
    const [one, other] = [await enrolled(), await enrolled()];
    expect(await server.reasonOf(await signIn(other.key, {}, one.user))).toBe("another user's passkey");
    const { last } = await enrolled(Object.assign(new Authenticator(), { id: one.key.id }));
    expect(await server.reasonOf(last)).toBe('credential exists');
    expect((await claimsOf(await signIn(one.key))).sub).toBe(one.user.id);
  });

  test('that was set up without a PIN signs in alone only after it has shown one with the password', async () => {
    const { user, key } = await enrolled(undefined, { verified: false });
    expect(await server.reasonOf(await signIn(key))).toMatch(/without user verification/);
    await signIn(key, {}, user);
    expect(codeOf(await signIn(key))).toBeTruthy();
  });

  test('does not let a disabled user in', async () => {
    const { user, key } = await enrolled();
    await disableUser(server.db, user.id);
    expect((await signIn(key)).text).toContain('This account is disabled');
  });

  test('is not kept with an attestation that was not asked for', async () => {
    expect(await server.reasonOf((await enrolled(undefined, { format: 'android-key' })).last)).toMatch(/not asked for/);
  });

  test('with a malformed field gets a readable refusal', async () => {
    const { key } = await enrolled();
    const bytes = fc.uint8Array().map((array) => Buffer.from(array).toString('base64url'));
    const junk = fc.oneof(bytes, fc.constantFrom('', '\0', 'bnVsbA', 'e30', 'oA', 'A'.repeat(9000)));
    for (const [user, names] of [
      [undefined, ['authenticatorData', 'signature', 'userHandle']],
      [await server.addUser({ roles: ['staff'] }), ['attestationObject']],
    ]) {
      const { agent, page } = await begin(user);
      const name = fc.constantFrom('id', 'challenge', 'clientDataJSON', ...names);
      const property = fc.asyncProperty(name, junk, async (field, value) => {
        const answer = await (user ? new Authenticator() : key).use(agent, page, { fields: { [field]: value } });
        expect(await server.logOf(answer)).toMatchObject({ status: 200, error: 'passkey_refused' });
        expect(answer.text).toMatch(/aria-live="assertive">That /);
      });
      await fc.assert(property, { seed: 5, numRuns: 20 });
    }
  });

  test('is added and removed by its owner only, up to a limit', async () => {
    const { user, agent, last } = await enrolled();
    await agent.submit(last);
    const open = () => agent.open(server.url('/account/factors/passkey'));
    const early = await open();
    await server.db.query(
      `INSERT INTO passkeys (id, user_id, name, public_key, counter, transports, created_at)
       SELECT 'filler' || n, $1, 'Filler', '', 0, '{}', $2 FROM generate_series(1, 19) n`,
      [user.id, new Date()],
    );
    const full = await new Authenticator().use(agent, early);
    expect(await server.reasonOf(full)).toBe('too many passkeys');
    const other = await enrolled();
    await agent.submit(full, { id: other.key.id });
    expect(await passkeysOf(server.db, other.user.id)).toHaveLength(1);
    await agent.submit(full, { id: 'filler1' });
    expect((await new Authenticator().use(agent, await open(), { fields: { name: '<b>' } })).text).toContain(
      '&lt;b&gt;',
    );
  });
});

describeWithTool(['chromium', 'font'], 'in Chromium', () => {
  test('a passkey is made, and signs in by autofill, by the button and after the password', async () => {
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const user = await server.addUser();
    const page = await browser.newPage({ viewport: { width: 360, height: 740 } });
    const device = await addVirtualAuthenticator(page);
    const factors = server.url('/account/factors');
    const press = (name) => page.getByRole('button', { name }).click();
    const arrived = () => page.getByRole('heading', { name: 'Second factors' }).waitFor();
    const signInAgain = async () => {
      await page.context().clearCookies();
      await page.goto(factors, { waitUntil: 'commit' });
    };
    const givePassword = async () => {
      await page.getByLabel('Username').fill(user.username);
      await page.getByLabel('Password').fill(PASSWORD);
      await page.keyboard.press('Enter');
    };

    await page.goto(factors);
    await givePassword();
    await page.getByRole('link', { name: 'Add a passkey' }).click();
    await page.getByLabel('Name').fill('Laptop');
    await page.keyboard.press('Enter');
    await page.getByRole('link', { name: 'I have saved them' }).click();
    await arrived();
    expect(await page.getByRole('listitem').first().innerText()).toMatch(/Laptop.*not used yet/s);

    await page.getByRole('link', { name: 'Add a passkey' }).click();
    await press('Create a passkey');
    await page.getByText('This device already has a passkey for your account.').waitFor();

    // The virtual authenticator picks the autofill's suggestion by itself.
    await signInAgain();
    await page.getByText('Last used').waitFor();

    await page.addInitScript(() => {
      PublicKeyCredential.isConditionalMediationAvailable = async () => sessionStorage.autofill === 'yes';
    });
    await signInAgain();
    await givePassword();
    await page.getByRole('heading', { name: 'Confirm it is you' }).waitFor();
    await press('Use a passkey');
    await arrived();

    // The button has to take over from an autofill that is waiting.
    await page.evaluate(() => sessionStorage.setItem('autofill', 'yes'));
    await device.present(false);
    await signInAgain();
    await page.getByRole('button', { name: 'Use a passkey' }).hover();
    await device.present(true);
    await press('Use a passkey');
    await arrived();

    const plain = await browser.newPage({ javaScriptEnabled: false });
    await plain.goto(factors);
    expect(await plain.getByRole('button').allInnerTexts()).toEqual(['Sign in']);
  }, 60_000);
});
