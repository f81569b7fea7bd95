import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { encrypt } from 'xml-encryption';
import { reseal } from '../../src/core/keys/reseal.ts';
import { ownKey } from '../../src/features/upstreams/connectors/saml/own-key.ts';
import { Database } from '../../src/platform/store/database.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { parseConfig } from '../../src/server/config.ts';
import { backUp } from '../../src/tools/backup/backup.ts';
import { restore } from '../../src/tools/backup/restore.ts';
import { checkUpstreams } from '../../src/tools/doctor/upstreams.ts';
import {
  askedBy,
  ISSUER,
  metadataOf,
  newSigner,
  saml1,
  saml2,
  samlResponse,
  serveMetadata,
  signed,
  trustResponse,
} from '../support/assertions.js';
import { createDatabase } from '../support/database.js';
import { explanationOf } from '../support/explain.js';
import { travel, useServer } from '../support/server.js';
import { claimsAfter, leaveFor } from '../support/upstream.js';

const [signer, next, stranger] = await Promise.all([newSigner(), newSigner(3), newSigner()]);
const SIGN_IN = 'http://127.0.0.1:1/sso?tenant=a';
const folder = mkdtempSync(join(tmpdir(), 'grantor-assertions-'));
afterAll(() => rmSync(folder, { recursive: true }));

function file(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const common = {
  metadata_file: file('idp.xml', metadataOf(SIGN_IN, [signer, next], stranger)),
  roles: { Writers: 'editor' },
};
const upstreams = [
  { ...common, id: 'saml', type: 'saml' },
  { ...common, id: 'wsfed', type: 'wsfed' },
  { ...common, id: 'named', type: 'saml', subject_attribute: 'objectidentifier', groups_attribute: 'urn:x:teams' },
  { ...common, id: 'secret', type: 'saml', require_encryption: true },
  { ...common, id: 'old', type: 'wsfed', allow_insecure_sha1: true },
];
const server = useServer({ upstreams });

/** Begins a sign-in. `post` sends an answer as another site would, with no cookie, and follows on with them. */
async function begin(id, params, agent = server.agent()) {
  const { location } = await leaveFor(id, agent, params);
  const asked = askedBy(location);
  const send = (xml) => server.agent().send(asked.recipient, { form: asked.form(xml) });
  const post = async (xml) => agent.open((await send(xml)).location);
  return { ...asked, location, agent, send, post };
}

async function causeOf(page) {
  expect(page.location).toBeNull();
  return (await server.logOf(page)).cause;
}

describe.each([
  ['SAML', 'saml', saml2, samlResponse],
  ['WS-Federation with SAML 1.1', 'wsfed', saml1, trustResponse],
  ['WS-Federation with SAML 2.0', 'wsfed', saml2, trustResponse],
])('%s', (_, id, assertion, wrap) => {
  const good = (asked, changes, by = signer) => wrap(signed(assertion({ ...asked, ...changes }), by));
  const forged = (asked) => assertion({ ...asked, subject: 'admin' });
  const SIGNATURE = /<Signature .*<\/Signature>/s;

  test('either certificate signs in the same user, with their mapped role', async () => {
    const [one, two] = [await begin(id), await begin(id)];
    expect(one.location.searchParams.get('tenant')).toBe('a');
    const claims = await claimsAfter(server, await one.post(good(one)));
    expect([claims.amr, claims.roles.toSorted()]).toEqual([['fed'], ['editor', 'viewer']]);
    expect((await claimsAfter(server, await two.post(good(two, {}, next)))).sub).toBe(claims.sub);
  });

  test.each([
    ['unsigned', 'unsigned', (a) => wrap(assertion(a))],
    ['edited', 'edited', (a) => good(a).replaceAll('ada-1815', 'admin')],
    ['signed by a key that it brings, or that has another use', 'unknown_signer', (a) => good(a, {}, stranger)],
    ['signed with SHA-1', 'weak_algorithm', (a) => wrap(signed(assertion(a), signer, { sha1: true }))],
    ['behind a forged one', 'wrapped', (a) => wrap(forged(a) + signed(assertion(a), signer))],
    [
      'inside a forged one',
      'wrapped',
      (a) => wrap(forged(a).replace('</s:Assertion>', `<s:Advice>${signed(assertion(a), signer)}</s:Advice>$&`)),
    ],
    [
      "given another's signature",
      'wrapped',
      (a) => wrap(forged(a).replace('</s:Assertion>', `${SIGNATURE.exec(good(a))}$&`)),
    ],
    ['out of its place', 'wrapped', (a) => wrap(`<x>${signed(assertion(a), signer)}</x>`)],
    ['split by a comment', 'has_comment', (a) => good(a).replaceAll('ada-1815', 'ada<!---->-1815')],
    ['split by an instruction', 'has_comment', (a) => good(a).replaceAll('ada-1815', 'ada<?x -1815?>')],
    ['expired', 'expired', (a) => good(a, { from: -400, until: -90 })],
    ['not yet valid', 'expired', (a) => good(a, { from: 120 })],
    ['for another audience', 'wrong_audience', (a) => good(a, { audience: `${a.audience}2` })],
    ['for any audience', 'wrong_audience', (a) => good(a, { audience: '' })],
    ['from another issuer', 'wrong_issuer', (a) => good(a, { issuer: 'urn:other-tenant' })],
    ['for the holder of a key', 'malformed', (a) => good(a, { method: 'holder-of-key' })],
    ['endless', 'malformed', (a) => wrap(signed(assertion(a).replace(/ NotOnOrAfter=".*?"/g, ''), signer))],
    [
      'about a transient id',
      'no_subject',
      (a) => good(a, { format: 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient' }),
    ],
    ['led by a DTD', 'has_dtd', (a) => `<!DOCTYPE x [<!ENTITY a "b">]>${good(a)}`],
    ['of too many tags', 'too_large', (a) => wrap('<x/>'.repeat(6000) + forged(a))],
    ['stuffed in its signature', 'too_large', (a) => good(a).replace('<SignatureMethod', `${'<x/>'.repeat(200)}$&`)],
    [
      'given a long namespace',
      'too_large',
      (a) => good(a).replace('<s:Assertion ', `$&xmlns:x="${'x'.repeat(2000)}" `),
    ],
    ['beside another with its id', 'wrapped', (a) => good(a).replace(/<s:Assertion [^>]*?(\w*ID=".*?")/, '<x $1/>$&')],
    ['nested too deeply', 'too_large', () => wrap('<x>'.repeat(2000) + '</x>'.repeat(2000))],
    ['compressed from 5 MiB', 'malformed', (a) => deflateRawSync(good(a) + ' '.repeat(5 << 20))],
    ['empty', 'malformed', () => ''],
    ...(assertion === saml2
      ? [['for another recipient', 'wrong_recipient', (a) => good(a, { recipient: `${a.recipient}2` })]]
      : []),
    id === 'saml'
      ? ['for no request', 'wrong_request', (a) => good(a, { request: undefined })]
      : ['older than the request', 'wrong_request', (a) => good(a, { issued: -600 })],
  ])('an answer that is %s signs nobody in', async (_, cause, answer) => {
    const asked = await begin(id);
    const page = await asked.post(answer(asked));
    expect([page.status, await causeOf(page)]).toEqual([400, `assertion_${cause}`]);
    expect(page.text).toContain(`The sign-in with ${id} did not complete`);
  });

  test('what is put inside the signature, which covers none of it, is not read', async () => {
    const asked = await begin(id);
    const [statement] = /<s:AttributeStatement>.*<\/s:AttributeStatement>/s.exec(forged(asked));
    const answer = good(asked, { attributes: {} }).replace('</Signature>', `<Object>${statement}</Object>$&`);
    expect((await claimsAfter(server, await asked.post(answer))).roles ?? []).toEqual([]);
  });

  test('an answer that lasts until the year 9999 is good once too', async () => {
    const [first, second] = [await begin(id), await begin(id)];
    const answer = good(first, { until: (Date.UTC(9999, 11, 31, 23, 59, 30) - Date.now()) / 1000 });
    await claimsAfter(server, await first.post(answer));
    expect(await causeOf(await second.post(answer))).toBe('assertion_replayed');
  });

  test('an answer is good once, under its own state or a new one', async () => {
    const [first, second] = [await begin(id), await begin(id)];
    const answer = good(first);
    await claimsAfter(server, await first.post(answer));
    expect(await causeOf(await first.send(answer))).toBe('upstream_state_expired');
    expect(await causeOf(await second.post(answer))).toBe('assertion_replayed');
  });

  test('a new sign-in is asked for, and an old one is refused', async () => {
    const [lazy, heeded] = [await begin(id, { prompt: 'login' }), await begin(id, { max_age: '600' })];
    expect(lazy.xml ?? lazy.location.search).toMatch(/ForceAuthn="true"|wfresh=0$/);
    expect(await causeOf(await lazy.post(good(lazy, { signedIn: -300 })))).toBe('assertion_not_fresh');
    const { auth_time, iat } = await claimsAfter(server, await heeded.post(good(heeded, { signedIn: -300 })));
    expect(iat - auth_time).toBeGreaterThanOrEqual(300);
  });

  test('however a good answer is mutated, it is refused or says the same', async () => {
    const { connector } = server.config.upstreams.find((one) => one.id === id);
    const asked = await begin(id);
    const form = asked.form('');
    const request = {
      callback: asked.recipient,
      metadataUrl: asked.audience,
      state: form.RelayState ?? form.wctx,
      spendOnce: async () => true,
    };
    const read = (xml) => connector.finish(request, new URLSearchParams(asked.form(xml)), { askedAt: 0 });
    const answer = good(asked);
    const identity = await read(answer);
    const pieces = answer.split(/(?=<)|(?<=>)/);
    const extra = fc.constantFrom(
      '',
      'x',
      ' ',
      '<!---->',
      '<![CDATA[x]]>',
      '&#65;',
      '<x/>',
      '\u2028',
      forged(asked),
      ...pieces,
    );
    const edit = fc.tuple(fc.nat(), fc.nat(2), extra, fc.boolean());
    const mutated = fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) =>
      edits.reduce((xml, [place, cut, added, byTag]) => {
        const parts = xml.split(byTag ? /(?=<)|(?<=>)/ : '');
        return parts.toSpliced(place % parts.length, cut, added).join('');
      }, answer),
    );
    const holds = fc.asyncProperty(mutated, (xml) =>
      read(xml).then(
        (found) => void expect(found).toEqual(identity),
        (error) => void expect(error.cause?.code, error.stack).toMatch(/^assertion_/),
      ),
    );
    await fc.assert(holds, { seed: 15, numRuns: 250 });
  });
});

const answerTo = (asked, changes) => samlResponse(signed(saml2({ ...asked, ...changes }), signer));

describe('a posted answer', () => {
  test('that another browser brings signs in neither browser', async () => {
    const [mine, theirs] = [await begin('saml'), await begin('saml')];
    const { location } = await theirs.send(answerTo(theirs));
    expect(await causeOf(await mine.agent.open(location))).toBe('login_expired');
    const state = theirs.location.searchParams.get('RelayState');
    const guessed = await theirs.agent.open(`${location.origin}${location.pathname}?handle=${state}&state=${state}`);
    expect(await causeOf(guessed)).toBe('upstream_state_expired');
    const own = (await mine.send(answerTo(theirs))).location;
    const crossed = await mine.agent.open(`${own.origin}${own.pathname}${location.search}`);
    expect(await server.reasonOf(crossed)).toBe('the state is for another login or session');
    expect(await causeOf(await mine.agent.open(own))).toBe('assertion_wrong_request');
  });

  test('leaves little in the store, is audited and explained, and over 1 MiB is not read', async () => {
    const asked = await begin('saml');
    expect((await asked.send('x'.repeat(1 << 20))).status).toBe(413);
    const { location } = await asked.send(answerTo(asked, { audience: 'x'.repeat(200_000) }));
    const [{ most }] = await server.db.query(
      "SELECT max(length(value)) AS most FROM short_lived WHERE key LIKE '%:outcome'",
    );
    expect(most).toBeLessThan(2000);
    const explained = JSON.stringify(await explanationOf(server, await asked.agent.open(location)));
    expect(explained).toMatch(/is for the audience.*entity id or realm/);
    await expect
      .poll(() => server.db.query("SELECT FROM audit_events WHERE details->>'method' = 'saml'"))
      .not.toEqual([]);
  });

  test.each(['saml', 'wsfed'])('that nobody asked for leads to one fresh %s request, and no loop', async (id) => {
    const agent = server.agent();
    const unasked = () =>
      agent.open(server.url(`/upstream/${id}/callback`), { form: { RelayState: '/x', wctx: '/x' } });
    const asked = askedBy((await unasked()).location);
    expect(await causeOf(await unasked())).toBe('upstream_state_missing');
    const answer = id === 'saml' ? answerTo(asked) : trustResponse(signed(saml1(asked), signer));
    expect((await agent.open(asked.recipient, { form: asked.form(answer) })).url).toBe(server.url('/account'));
  });

  test('is not taken by GET', async () => {
    expect(await causeOf(await server.agent().open(server.url('/upstream/saml/callback')))).toBe(
      'upstream_wrong_method',
    );
  });

  test('links an account to a local user', async () => {
    const [agent, user] = [server.agent(), await server.addUser()];
    const asked = askedBy((await agent.submit(await agent.authorize(server.url('/account/links'), user))).location);
    await agent.open(asked.recipient, { form: asked.form(answerTo(asked, { subject: 'linked' })) });
    const again = await begin('saml');
    expect((await claimsAfter(server, await again.post(answerTo(again, { subject: 'linked' })))).sub).toBe(user.id);
  });
});

describe('what providers send', () => {
  const WS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims';
  test.each([
    [
      'entra',
      `${WS}/emailaddress`,
      `${WS}/givenname`,
      'http://schemas.microsoft.com/ws/2008/06/identity/claims/groups',
    ],
    ['shibboleth', 'urn:oid:0.9.2342.19200300.100.1.3', 'urn:oid:2.5.4.42', 'urn:oid:1.3.6.1.4.1.5923.1.5.1.1'],
    ['okta', 'Email', 'firstName', 'groups'],
  ])('the attribute names of %s, with a thousand groups', async (subject, email, given, groups) => {
    const asked = await begin('saml');
    const many = [...Array(1014).keys(), 'Writers'];
    const attributes = { [email]: `${subject}@example.org`, [given]: 'Zoë &amp; Ada', [groups]: many };
    const claims = await claimsAfter(server, await asked.post(answerTo(asked, { subject, attributes })));
    expect(claims).toMatchObject({ email: `${subject}@example.org`, email_verified: false, given_name: 'Zoë & Ada' });
    expect(claims.roles).toContain('editor');
  });

  test('subject_attribute and groups_attribute replace the NameID and the usual names', async () => {
    const signIn = async (subject, ids, more) => {
      const asked = await begin('named');
      const attributes = { 'http://schemas.microsoft.com/identity/claims/objectidentifier': ids, ...more };
      return asked.post(answerTo(asked, { subject, format: 'urn:x:transient', attributes }));
    };
    const first = await claimsAfter(server, await signIn('a', '7', { 'urn:x:teams': 'Writers' }));
    const second = await claimsAfter(server, await signIn('b', '7', { groups: 'Writers' }));
    expect([second.sub, first.roles.length, second.roles ?? []]).toEqual([first.sub, 2, []]);
    for (const ids of [[], ['7', '8']]) expect(await causeOf(await signIn('c', ids))).toBe('assertion_no_subject');
  });

  test.each([
    [2, /are "http:.*\/claim0", "http:.*\/claim1"$/],
    [12, /are "claim0", .*"claim11"$/],
    [90, /are ("claim\d+",? )+and \d+ more$/],
  ])('a wrong subject_attribute lists %i attributes by whole names', async (length, expected) => {
    const asked = await begin('named');
    const names = Array.from({ length }, (_, n) => `http://schemas.xmlsoap.org/ws/2005/05/identity/claims/claim${n}`);
    const page = await asked.post(
      answerTo(asked, { attributes: Object.fromEntries(names.map((name) => [name, 'x'])) }),
    );
    expect((await explanationOf(server, page)).reason).toMatch(expected);
  });

  test('a signature on the response alone, a refusal, and SHA-1 where it is allowed', async () => {
    const [whole, denied, old] = [await begin('saml'), await begin('saml'), await begin('old')];
    await claimsAfter(server, await whole.post(signed(samlResponse(saml2(whole)), signer)));
    expect(await server.reasonOf(await denied.post(samlResponse('', 'RequestDenied')))).toMatch(
      /answered RequestDenied/,
    );
    await claimsAfter(server, await old.post(trustResponse(signed(saml1(old), signer, { sha1: true }))));
  });

  test('an encrypted assertion still needs its signature, our key and a sound algorithm', async () => {
    const metadata = await (await server.fetch(server.url('/upstream/secret/metadata'))).text();
    const ours = `-----BEGIN CERTIFICATE-----\n${/use="encryption".*?Certificate>(.*?)</.exec(metadata)[1]}\n-----END CERTIFICATE-----`;
    const signIn = async ({ pem = ours, cipher = '2009/xmlenc11#aes256-gcm', sign = signed }) => {
      const asked = await begin('secret');
      const data = await promisify(encrypt)(sign(saml2(asked), signer), {
        rsa_pub: pem,
        pem,
        encryptionAlgorithm: `http://www.w3.org/${cipher}`,
        keyEncryptionAlgorithm: 'http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p',
        disallowEncryptionWithInsecureAlgorithm: false,
        warnInsecureAlgorithm: false,
      });
      return asked.post(
        samlResponse(`<EncryptedAssertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion">${data}</EncryptedAssertion>`),
      );
    };
    await claimsAfter(server, await signIn({}));
    await claimsAfter(server, await signIn({ cipher: '2001/04/xmlenc#aes256-cbc' }));
    expect(await causeOf(await signIn({ sign: (xml) => xml }))).toBe('assertion_unsigned');
    expect(await causeOf(await signIn({ pem: stranger.pem }))).toBe('assertion_encryption');
    expect(await causeOf(await signIn({ cipher: '2001/04/xmlenc#tripledes-cbc' }))).toBe('assertion_weak_algorithm');
    const plain = await begin('secret');
    expect(await causeOf(await plain.post(answerTo(plain)))).toBe('assertion_encryption');
  });
});

describe('the config', () => {
  const parse = (keys) => parseConfig({ ...server.input, upstreams: [{ id: 'x', type: 'saml', ...keys }] });
  const plain = (content) => ({ sign_in_url: SIGN_IN, issuer: ISSUER, certificate_file: file('idp.cer', content) });
  const one = metadataOf(SIGN_IN, [signer], stranger).replace(/^.*\n/, '');
  const several = `<EntitiesDescriptor>${one.replace(ISSUER, 'urn:b')}${one}</EntitiesDescriptor>`;

  test.each([
    ['PEM with CRLF', () => plain(`subject=Provider\r\n${signer.pem.replaceAll('\n', '\r\n')}`)],
    ['DER', () => plain(Buffer.from(signer.base64, 'base64'))],
    ['bare base64', () => plain(signer.base64)],
    ['metadata in UTF-16', () => ({ metadata_file: file('m.xml', Buffer.from(`\ufeff${one}`, 'utf16le')) })],
    ['one provider of several', () => ({ metadata_file: file('m.xml', several), issuer: ISSUER })],
  ])('takes %s', async (_, keys) => {
    const [{ provider }] = (await parse(keys())).upstreams;
    expect(provider).toMatchObject({ issuer: ISSUER, signInUrl: SIGN_IN });
    expect(provider.certificates.map((pem) => pem.trim())).toEqual([signer.pem]);
  });

  test.each([
    ['exactly one of', () => ({})],
    ['needs issuer and certificate_file', () => ({ sign_in_url: SIGN_IN })],
    ['must use https', () => ({ metadata_url: 'http://idp.example.org/m' })],
    ['must hold certificates', () => plain(signer.key)],
    ['not well-formed', () => ({ metadata_file: file('m.xml', '<html><br></html>') })],
    ['name one in issuer', () => ({ metadata_file: file('m.xml', several) })],
    ['has no SingleSignOnService', () => ({ metadata_file: file('m.xml', one.replaceAll(SIGN_IN, 'javascript:0')) })],
  ])('says: %s', (message, keys) => expect(parse(keys())).rejects.toThrow(message));

  test('doctor tells of a last certificate that ends soon, and of metadata that has ended', async () => {
    const said = async (keys) =>
      (await checkUpstreams(await parse(keys))).map((one) => `${one.status} ${one.message}`)[0];
    expect(await said(plain(`${signer.pem}\n${next.pem}`))).toMatch(/^ok/);
    expect(await said(plain(next.pem))).toMatch(/^warning The last signing certificate/);
    const ended = one.replace(' entityID', ' validUntil="2020-01-01T00:00:00Z"$&');
    expect(await said({ metadata_file: file('m.xml', ended) })).toMatch(/^warning .*validUntil/);
  });
});

test("Grantor's key is one for all replicas, and outlasts a reseal, a backup and a restore", async () => {
  await server.db.query('DELETE FROM saml_key');
  const [other, empty] = [new Database(server.input.database_url), await createDatabase()];
  const restored = new Database(empty.url);
  onTestFinished(() => Promise.all([other.close(), restored.close()]).then(empty.drop));
  const sealer = new Sealer(server.config.master_key);
  const [key, same] = await Promise.all([server.db, other].map((db) => ownKey({ db, sealer })));
  expect(same).toEqual(key);
  expect((await server.db.query('SELECT sealed FROM saml_key'))[0].sealed.includes('PRIVATE')).toBe(false);
  await backUp(server.config, join(folder, 'backup'));
  await restore({ ...server.config, database_url: empty.url }, join(folder, 'backup'));
  const NEW = 'a new master key, also of 32 characters or more';
  await reseal({ db: restored, sealer: new Sealer([NEW, ...server.config.master_key]) });
  expect(await ownKey({ db: restored, sealer: new Sealer([NEW]) })).toEqual(key);
});

describe('metadata from a URL', () => {
  let host;
  const publish = (...signers) =>
    Object.assign(host, { metadata: metadataOf(`${host.origin}/sso`, signers, stranger) });
  beforeAll(async () => {
    host = await serveMetadata();
    await server.restart({ upstreams: [{ id: 'live', type: 'saml', metadata_url: `${host.origin}/metadata` }] });
  });
  afterAll(() => host.stop());

  async function signIn(by) {
    const asked = await begin('live');
    const page = await asked.post(samlResponse(signed(saml2(asked), by)));
    return page.location ? 'signed in' : causeOf(page);
  }

  test('follows a rollover, fetches at a bounded rate, and outlasts an outage', async () => {
    publish(signer);
    expect([await signIn(signer), host.fetches]).toEqual(['signed in', 1]);
    publish(signer, next);
    expect([await signIn(next), host.fetches]).toEqual(['signed in', 2]);
    for (let n = 0; n < 3; n++) expect(await signIn(stranger)).toBe('assertion_unknown_signer');
    expect(host.fetches).toBeLessThanOrEqual(3);

    publish(next);
    travel(2, 'minutes');
    expect(await signIn(signer)).toBe('assertion_unknown_signer');
    for (const trouble of [{ status: 500 }, { status: 200, metadata: '<html>' }]) {
      Object.assign(host, trouble);
      travel(2, 'minutes');
      expect(await signIn(next)).toBe('signed in');
    }

    host.stop();
    travel(2, 'minutes');
    const page = await leaveFor('live', server.agent());
    expect([page.status, page.text]).toEqual([503, expect.stringContaining('live is not answering')]);
    expect(await checkUpstreams(server.config)).toMatchObject([
      { status: 'warning', message: expect.stringContaining('ECONNREFUSED') },
    ]);
  });
});

test('a network whose large answers are refused is held up, for answers of that size alone', async () => {
  await server.restart({ upstreams });
  // Earlier tests have had some refused.
  await server.db.query("DELETE FROM allowances WHERE key LIKE 'answer:%'");
  const send = async (xml) => (await (await begin('saml')).send(xml)).status;
  const statuses = [];
  for (let sent = 0; sent < 31; sent++) statuses.push(await send('<x/>'.repeat(6000)));
  expect(statuses).toEqual([...Array(30).fill(303), 429]);
  expect(await send('<x/>')).toBe(303);
});
