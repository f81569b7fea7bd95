import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { rmSync } from 'node:fs';
import { AsnConvert } from '@peculiar/asn1-schema';
import * as asn from '@peculiar/asn1-x509';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { findWarnings } from '../../src/core/warnings/warnings.ts';
import { whyRefused } from '../../src/platform/certificates/check.ts';
import { keysNeedingRestart } from '../../src/platform/config/restart.ts';
import { parseConfig } from '../../src/server/config.ts';
import { ISSUER, problems } from '../config/fixtures.js';
import { authority, issue, pemOfList, revocationList, rsa, SERVER_AUTH, x509 } from '../support/certificates.js';
import { travel } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';
import { SERVER, useFiles } from './setup.js';

const write = useFiles();
const root = await authority('Root');
const middle = await authority('Middle', root);
const leaf = (options, issuer = root) => issue(issuer, 'CN=leaf', options);
afterEach(() => void vi.useRealTimers());

async function verdict(chain, authorities = [root], crl_file = undefined) {
  const [certificate, ...intermediates] = [chain].flat().map(({ cert }) => new X509Certificate(cert));
  const trust = { authorities: authorities.map(({ cert }) => cert), crl_file };
  const cause = await whyRefused({ certificate, intermediates }, trust);
  return cause ? `${cause.code}: ${cause.reason}` : 'good';
}

describe('the chain', () => {
  test('may have its intermediates from the caller or from ca_file, and may end at one', async () => {
    const below = await leaf({}, middle);
    expect(await verdict([below, middle])).toBe('good');
    expect(await verdict([below, root, middle])).toBe('good');
    expect(await verdict(below, [root, middle])).toBe('good');
    expect(await verdict(below, [middle])).toBe('good');
    expect(await verdict(below)).toMatch(/^certificate_untrusted: no chain/);
  });

  test("a CA of the same name is not ours, even if it is sent along, and nor is a certificate's own word", async () => {
    const namesake = await authority('Root');
    expect(await verdict([await leaf({}, namesake), namesake])).toMatch(/^certificate_untrusted/);
    expect(await verdict(await issue(undefined, root.subject))).toMatch(/^certificate_untrusted/);
  });

  test('only a CA issues, and only as deep as it may', async () => {
    for (const options of [{ usage: null }, { ca: true, usage: x509.KeyUsageFlags.digitalSignature }]) {
      const holder = await issue(root, 'CN=holder', options);
      expect(await verdict([await leaf({}, holder), holder])).toMatch(/^certificate_untrusted/);
    }
    const last = await authority('Last', root, { pathLength: 0 });
    const extra = await authority('Extra', last);
    expect(await verdict([await leaf({}, last), last])).toBe('good');
    expect(await verdict([await leaf({}, extra), extra, last])).toMatch(/allows fewer CAs/);
  });

  test('an expired CA refuses, unless it was renewed with its key', async () => {
    const old = await authority('Middle', root, { keys: middle.keys, from: -9, to: -2 });
    const below = await leaf({}, middle);
    expect(await verdict(below, [root, old])).toMatch(/^certificate_expired: a CA above/);
    expect(await verdict(below, [root, old, middle])).toBe('good');
  });

  test("a CA's limits on purposes and names are not passed over", async () => {
    const forServers = await authority('Servers', root, { purposes: [SERVER_AUTH] });
    expect(await verdict([await leaf({}, forServers), forServers])).toMatch(/^certificate_unsuitable: a CA/);
    const extensions = [new x509.Extension('2.5.29.30', false, Buffer.from('3000', 'hex'))];
    const limited = await authority('Limited', root, { extensions });
    expect(await verdict([await leaf({}, limited), limited])).toMatch(/2\.5\.29\.30/);
  });
});

test.each([
  ['no usages at all', { usage: null, purposes: null }, /^good/],
  ['smart card logon alone', { purposes: ['1.3.6.1.4.1.311.20.2.2'] }, /^good/],
  ['a past end', { from: -9, to: -1 }, /^certificate_expired: .*expired at/],
  ['a future start', { from: 1 }, /^certificate_expired: .*not valid before/],
  ['a key for encryption', { usage: x509.KeyUsageFlags.keyEncipherment }, /^certificate_unsuitable/],
  ["a server's purpose", { purposes: [SERVER_AUTH] }, /^certificate_unsuitable/],
  ["a CA's rights", { ca: true, usage: null }, /^certificate_unsuitable/],
  ['a SHA-1 signature', { hash: 'SHA-1' }, /^certificate_untrusted: .*weak/],
  ['a short key', { algorithm: rsa(1024) }, /^certificate_untrusted: .*2048/],
  ['an unknown critical extension', { extensions: [new x509.Extension('1.2.3', true, Buffer.of(5, 0))] }, /1\.2\.3/],
])('a certificate with %s', async (_name, options, expected) => {
  expect(await verdict(await leaf(options))).toMatch(expected);
});

describe('the revocation list', () => {
  test('is read again when it changes, and refuses everybody while it is stale or unreadable', async () => {
    const [kept, lost] = [await leaf(), await leaf({ serial: '00ff01' })];
    const file = write(await revocationList(root), 'list');
    const both = async () => [await verdict(kept, [root], file), await verdict(lost, [root], file)];
    const unknown = (words) => Array(2).fill(expect.stringMatching(`^revocation_unknown: .*${words}`));
    expect(await both()).toEqual(['good', 'good']);

    const list = await revocationList(root, [lost]);
    for (const form of [list, `A title\r\n${pemOfList(list)}`, Buffer.from(`\ufeff${pemOfList(list)}`, 'utf16le')]) {
      write(form, 'list');
      expect(await both()).toEqual(['good', expect.stringMatching(/^certificate_revoked/)]);
    }
    for (const broken of ['', '<html>', list.subarray(0, 90), pemOfList(list).slice(0, 90)]) {
      write(broken, 'list');
      expect(await both()).toEqual(unknown('crl_file'));
    }
    rmSync(file);
    expect(await both()).toEqual(unknown('does not exist'));
    write(await revocationList(await authority('Root')), 'list');
    expect(await both()).toEqual(unknown('no complete list'));
    write(await revocationList(root), 'list');
    travel(8, 'days');
    expect(await both()).toEqual(unknown('stale'));
  });

  test("is needed of the certificate's own CA, and the root's revokes that CA", async () => {
    const chain = [await leaf({}, middle), middle];
    const [own, above] = [await revocationList(middle), await revocationList(root, [middle])].map(pemOfList);
    expect(await verdict(chain, [root], write(own))).toBe('good');
    expect(await verdict(chain, [root], write(above))).toMatch(/^revocation_unknown/);
    expect(await verdict(chain, [root], write(own + above))).toMatch(/^certificate_revoked: a CA/);
    expect(await verdict(chain, [root, middle], write(own + above))).toMatch(/^certificate_revoked: a CA/);
    expect(await verdict(chain, [middle], write(own + above))).toMatch(/^certificate_revoked: a CA/);
    expect(await verdict(chain, [middle], write(own + pemOfList(await revocationList(root))))).toBe('good');
    const respelled = await revocationList({ ...root, subject: root.subject.toUpperCase() }, [middle]);
    expect(await verdict(chain, [root], write(own + pemOfList(respelled)))).toMatch(/^certificate_revoked: a CA/);
  });

  test('a delta list or another part of a split list clears nobody', async () => {
    const holder = await leaf({ extensions: [new x509.CRLDistributionPointsExtension(['http://ca.example/1'])] });
    const against = async (type, value) => {
      const extensions = [new x509.Extension(type, true, value)];
      return verdict(holder, [root], write(await revocationList(root, [], { extensions })));
    };
    const part = (uniformResourceIdentifier) => {
      const fullName = [new asn.GeneralName({ uniformResourceIdentifier })];
      const distributionPoint = new asn.DistributionPointName({ fullName });
      return AsnConvert.serialize(new asn.IssuingDistributionPoint({ distributionPoint }));
    };
    expect(await against('2.5.29.28', part('http://ca.example/1'))).toBe('good');
    expect(await against('2.5.29.28', part('http://ca.example/2'))).toMatch(/^revocation_unknown/);
    expect(await against('2.5.29.27', Buffer.of(2, 1, 1))).toMatch(/^revocation_unknown/);
  });
});

describeWithTool('openssl', "OpenSSL's own CA", () => {
  test.each([
    ['rsa:2048', '-sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:32'],
    ['rsa:2048', ''],
    ['ed25519', ''],
  ])('with %s %s, and a list of thousands', async (kind, signing) => {
    const openssl = (line) => execFileSync(findTool('openssl'), line.trim().split(/ +/), { stdio: 'pipe' }).toString();
    const key = write('');
    const ca = { cert: openssl(`req -x509 -newkey ${kind} -nodes -keyout ${key} -subj /CN=CA -days 2`) };
    const request = write(openssl(`req -new -newkey ed25519 -nodes -keyout ${write('')} -subj /CN=leaf`));
    const signed = (serial) => ({
      cert: openssl(`x509 -req -in ${request} -CA ${write(ca.cert)} -CAkey ${key} -set_serial ${serial} ${signing}`),
    });
    const line = (_, at) =>
      `R\t491231000000Z\t200101000000Z\t${(0x8000 + at).toString(16).toUpperCase()}\tunknown\t/CN=x\n`;
    const database = write(Array.from({ length: 4000 }, line).join(''));
    const config = write(`[ca]\ndefault_ca=own\n[own]\ndatabase=${database}\ndefault_md=default\ndefault_crl_days=1\n`);
    const list = write(openssl(`ca -gencrl -config ${config} -cert ${write(ca.cert)} -keyfile ${key} ${signing}`));
    expect(await verdict(signed(7), [ca], list)).toBe('good');
    expect(await verdict(signed(0x8001), [ca], list)).toMatch(/^certificate_revoked/);
  });
});

describe('the config', () => {
  const proxied = (keys, rest) =>
    parseConfig({ issuer: ISSUER, trusted_proxies: ['::1'], client_certificates: { header: 'X-C', ...keys }, ...rest });

  test('takes ca_file as PEM with text around it, as UTF-16 and as DER', async () => {
    const forms = [
      `Bag Attributes\r\n${root.cert.replaceAll('\n', '\r\n')}`,
      Buffer.from(root.cert, 'utf16le'),
      root.der,
    ];
    for (const form of forms) {
      expect((await proxied({ ca_file: write(form) })).client_certificates.trust.authorities).toEqual([root.cert]);
    }
  });

  const client = (keys) => ({ clients: [{ client_id: 'a', grant_types: [], ...keys }] });
  const bound = { tls_client_certificate_bound_access_tokens: true };
  test.each([
    [{ header: undefined }, {}, /needs listen, or header/],
    [{}, { trusted_proxies: [] }, /header: needs trusted_proxies/],
    [{ listen: '127.0.0.1:1' }, {}, /listen: needs url/],
    [{ listen: '127.0.0.1:1', url: ISSUER }, {}, /listen: needs cert_file/],
    [{ url: 'http://127.0.0.1' }, {}, /url: must use https/],
    [{ ca_file: write(SERVER.cert) }, {}, /CN=loopback, which is not a CA's/],
    [{ ca_file: write(root.key) }, {}, /has no "BEGIN CERTIFICATE"/],
    [{ ca_file: write(root.cert), crl_file: 'missing.crl' }, {}, /crl_file: .* does not exist/],
    [{}, client({ tls_client_auth_subject_dn: 'CN=a' }), /needs client_certificates.ca_file/],
    [{ ca_file: write(root.cert) }, client({ tls_client_auth_subject_dn: '/O=b/CN=a' }), /distinguished name/],
    [{ ca_file: write(root.cert) }, client({ tls_client_auth_subject_dn: 'subject=CN=a' }), /distinguished name/],
    [{ ca_file: write(root.cert) }, client({ tls_client_auth_subject_dn: 'CN=a', client_secret: 's' }), /together/],
    [{}, client({ ...bound, dpop_bound_access_tokens: true }), /together/],
    [{}, { ...client(bound), client_certificates: undefined }, /needs client_certificates/],
    [
      {},
      { upstreams: [{ id: 'c', type: 'certificate', ca_file: write(root.cert) }], client_certificates: undefined },
      /needs client_certificates/,
    ],
  ])('names mistake %#', async (keys, rest, expected) => {
    expect((await problems(proxied(keys, rest))).join('\n')).toMatch(expected);
  });

  test("warns where one CA vouches for both clients and people, or anyone's header is believed", async () => {
    const sibling = await authority('Sibling', root);
    const warnings = async (ofClients, ofPeople, rest) => {
      const upstreams = [{ id: 'card', type: 'certificate', ca_file: write(ofPeople.cert) }];
      const config = await proxied({ ca_file: write(ofClients.cert) }, { upstreams, ...rest });
      return (await findWarnings(config)).map(({ message }) => message).join('\n');
    };
    expect(await warnings(middle, sibling)).toBe('');
    expect(await warnings(await authority('Root'), middle)).toBe('');
    expect(await warnings(root, root)).toMatch(/card .* CN=Root/);
    expect(await warnings(root, middle)).toMatch(/card .* CN=Middle/);
    expect(await warnings(middle, root)).toMatch(/card .* CN=Middle/);
    expect(await warnings(middle, sibling, { trusted_proxies: ['0.0.0.0/0'] })).toMatch(/X-C .* every address/);
  });

  test('warns of a list that another CA signed', async () => {
    const warnings = async (authorities, signers) => {
      const lists = await Promise.all(signers.map((one) => revocationList(one)));
      const ca_file = write(authorities.map(({ cert }) => cert).join(''));
      const config = await proxied({ ca_file, crl_file: write(lists.map(pemOfList).join('')) });
      return (await findWarnings(config)).map(({ message }) => message).join('\n');
    };
    const [other, namesake] = [await authority('Other'), await authority('Root')];
    expect(await warnings([root], [root])).toBe('');
    expect(await warnings([root, middle], [middle])).toBe('');
    expect(await warnings([middle], [middle, root])).toBe('');
    expect(await warnings([root], [other])).toMatch(/refuses .* no list that .*CN=Root/);
    expect(await warnings([root], [namesake])).toMatch(/no list that .*CN=Root/);
    expect(await warnings([root, other], [root])).toMatch(/no list that .*CN=Other/);
    expect(await warnings([root, middle], [root])).toMatch(/no list that .*CN=Middle/);
    expect(await warnings([root, middle], [middle, namesake])).toMatch(/no list that .*CN=Root/);
  });

  test('warns of a stale list, and needs a restart only for the listener', async () => {
    const stale = { ca_file: write(root.cert), crl_file: write(await revocationList(root, [], { days: -1 })) };
    const card = { id: 'card', type: 'certificate', ...stale, ca_file: write((await authority('People')).cert) };
    const config = await proxied(stale, { upstreams: [card] });
    expect((await findWarnings(config)).map(({ message }) => message)).toEqual([
      expect.stringMatching(/^client_certificates refuses .* stale/),
      expect.stringMatching(/^The upstream card refuses .* stale/),
    ]);
    const own = { listen: '127.0.0.1:1', url: ISSUER, cert_file: write(SERVER.cert), key_file: write(SERVER.key) };
    expect(keysNeedingRestart(config, await proxied({}))).toEqual([]);
    expect(keysNeedingRestart(config, await proxied(own))).toEqual(['client_certificates.listen']);
  });
});
