import { createCipheriv, scryptSync } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import bcrypt from 'bcrypt';
import fc from 'fast-check';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { findUserByName } from '../../src/core/users/user.ts';
import { Refusal } from '../../src/platform/refusal.ts';
import { importUsers } from '../../src/tools/import/import.ts';
import { readSources } from '../../src/tools/import/readers/index.ts';
import { grantor } from '../support/cli.js';
import { useServer } from '../support/server.js';

const scratch = mkdtempSync(join(tmpdir(), 'grantor-sources-'));
afterAll(() => rmSync(scratch, { recursive: true }));
const server = useServer();
beforeEach(() => server.db.query('DELETE FROM allowances'));

const { password, hashes } = JSON.parse(readFileSync(new URL('unix-hashes.json', import.meta.url)));
const madeBy = (name) => hashes.find((entry) => entry.name.startsWith(name)).hash;
const BCRYPT = bcrypt.hashSync(password, 4);
const base64 = (data) => Buffer.from(data).toString('base64');
const lines = (...rows) => `${rows.map((row) => (typeof row === 'string' ? row : JSON.stringify(row))).join('\n')}\n`;

function save(...contents) {
  const folder = mkdtempSync(join(scratch, 'export-'));
  return contents.map((content, index) => {
    const file = join(folder, String(index));
    writeFileSync(file, typeof content === 'string' ? content : JSON.stringify(content, null, 2));
    return file;
  });
}

async function read(...contents) {
  const found = { users: [], faults: [], notes: [] };
  for await (const { user, fault, note } of readSources(save(...contents))) {
    if (user) found.users.push(user);
    if (fault) found.faults.push(fault);
    if (note) found.notes.push(note);
  }
  return found;
}

const run = (contents, options) => importUsers(server.db, server.config, readSources(save(...contents)), options);
const named = (name) => findUserByName(server.db, name);
const signsIn = async (username, typed = password) =>
  (await server.password({ username }, { password: typed })).status === 200;
const said = ({ notes }) => notes.map(({ message }) => message).join('\n');

const SIGNER_KEY = Buffer.from(Array.from({ length: 64 }, (_, at) => (at * 37 + 11) % 256));
const HASH_CONFIG = `hash_config {\n  algorithm: SCRYPT,\n  base64_signer_key: ${base64(SIGNER_KEY)},\n  base64_salt_separator: Bw==,\n  rounds: 8,\n  mem_cost: 10,\n}\n`;
const derived = scryptSync(password, 'sea salt\x07', 32, { N: 1024, r: 8, p: 1 });
const FIREBASE = {
  passwordHash: base64(createCipheriv('aes-256-ctr', derived, Buffer.alloc(16)).update(SIGNER_KEY)),
  salt: base64('sea salt'),
};
const firebaseLine = (id, name, end) =>
  `${id},${id}@fire.test,true,${FIREBASE.passwordHash},${FIREBASE.salt},${name}${','.repeat(18)}1700000000000,,,${end},`;

const OPENLDAP = `# extended LDIF
#  a comment that is
 folded

version: 1
dn: cn=writers,ou=groups,dc=test
objectClass: groupOfNames
member: UID=Ola, ou=people,dc=test

dn: uid=ola,ou=people,dc=test
objectClass: inetOrgPerson
uid: o.berg
uid: ola
cn:: ${base64('Ola Bjørk')}
sn: Berg
gidNumber: 500
entryUUID: 5e1f0c1a-0000-4000-8000-00000000000a
userPassword:: ${base64(madeBy('slappasswd SSHA')).replace(/.{20}/, '$&\n ')}

dn: uid=per,ou=people,dc=test
objectClass: posixAccount
uid: per
userPassword: ${password}
pwdReset: TRUE

dn: uid=rut,ou=people,dc=test
objectClass: inetOrgPerson
uid: rut
pwdAccountLockedTime: 000001010000Z

dn: uid=siv,ou=people,dc=test
objectClass: inetOrgPerson
uid: siv
userPassword: {CRYPT}!${madeBy('openssl passwd -6')}

dn: uid=tor,ou=people,dc=test
objectClass: inetOrgPerson
uid: tor
shadowExpire: -1
userPassword: {SASL}tor@TEST

dn: cn=admin,dc=test
objectClass: simpleSecurityObject
userPassword: ${password}

dn: cn=staff,ou=groups,dc=test
objectClass: groupOfUniqueNames
uniqueMember: cn=writers,ou=groups,dc=test

dn: cn=unix,ou=groups,dc=test
objectClass: posixGroup
gidNumber: 500
memberUid: per

search: 2
result: 0 Success
`;

const sid = (rid) => base64(Buffer.from(`010300000000000515000000070000${rid}`, 'hex'));
const ACTIVE_DIRECTORY = `dn: CN=Holm\\, Una,OU=Staff,DC=test
changetype: add
objectClass: person
objectClass: user
cn: Holm, Una
sAMAccountName: una
userPrincipalName: una.holm@ad.test
objectGUID:: ${base64(Buffer.from('000102030405060708090a0b0c0d0e0f', 'hex'))}
objectSid:: ${sid('0051040000')}
primaryGroupID: 513
userAccountControl: 66048
accountExpires: 9223372036854775807
lockoutTime: 0
memberOf: CN=Admins,OU=Oslo,DC=test

dn: CN=Vid,OU=Staff,DC=test
objectClass: user
sAMAccountName: vid
userAccountControl: 514

dn: CN=PC1,DC=test
objectClass: user
objectClass: computer
sAMAccountName: PC1$

dn: CN=Domain Users,DC=test
objectClass: group
objectSid:: ${sid('0001020000')}

dn: CN=Admins,OU=Bergen,DC=test
objectClass: group
member: CN=Vid,OU=Staff,DC=test
`.replaceAll('\n', '\r\n');

/** The files, and for each user that they bring what is stored. `signsIn` is false unless it is given. */
const SOURCES = {
  Supabase: [
    [
      lines(
        'id,aud,email,encrypted_password,email_confirmed_at,raw_user_meta_data,deleted_at',
        `s1,authenticated,ada@supa.test,${BCRYPT},2023-02-03 04:05:06.7+00,"{""full_name"": ""Ada L""}",`,
        `s2,authenticated,bo@supa.test,,,{},`,
        `s3,authenticated,${'Zm9v'.repeat(10)},,,{},2024-01-01 00:00:00+00`,
      ),
    ],
    {
      'ada@supa.test': { id: 's1', signsIn: true, emailVerified: true, attributes: { name: 'Ada L' } },
      'bo@supa.test': { emailVerified: false, disabled: false },
      ['Zm9v'.repeat(10)]: { disabled: true },
    },
  ],
  'Firebase JSON': [
    [
      HASH_CONFIG,
      {
        users: [
          { localId: 'f1', email: 'f1@fire.test', emailVerified: true, ...FIREBASE },
          { localId: 'f2', email: 'f2@fire.test', customAttributes: '{"banned":true}', ...FIREBASE },
          { localId: 'f3', email: 'f3@fire.test', mfaInfo: [{ phoneInfo: '+15550100' }], ...FIREBASE },
        ],
      },
    ],
    {
      'f1@fire.test': { id: 'f1', signsIn: true, emailVerified: true },
      'f2@fire.test': { disabled: true },
      'f3@fire.test': { mustEnrol: true },
    },
  ],
  'Firebase CSV': [
    [
      lines(firebaseLine('f4', '"Lee, Al"', ',{"a":true,"b":"c"}'), firebaseLine('f5', '"Bo" Lee', 'true,')),
      HASH_CONFIG,
    ],
    {
      'f4@fire.test': { id: 'f4', signsIn: true, attributes: { name: 'Lee, Al' } },
      'f5@fire.test': { disabled: true },
    },
  ],
  'Google Workspace': [
    [
      lines(
        'First Name [Required],Email Address [Required],Password [Required],Status [READ ONLY],2sv Enrolled [READ ONLY]',
        'Cy,cy@google.test,****,Active,True',
        'Di,di@google.test,****,Archived,False',
      ),
    ],
    {
      'cy@google.test': { disabled: false, mustEnrol: true, attributes: { given_name: 'Cy' } },
      'di@google.test': { disabled: true },
    },
  ],
  "Google's API": [
    [{ users: [{ id: '1001', primaryEmail: 'ed@google.test', name: { fullName: 'Ed M' }, suspended: true }] }],
    { 'ed@google.test': { id: '1001', disabled: true, attributes: { name: 'Ed M' } } },
  ],
  'Entra ID': [
    [
      lines('userPrincipalName,mail,objectId,accountEnabled', 'fy@ms.test,,e1,True', 'gil@ms.test,g@ms.test,e2,False'),
      lines(
        'version:v1.0',
        'User name [userPrincipalName] Required,Block sign in (Yes/No) [accountEnabled] Required',
        'hu@ms.test,No',
        'io@ms.test,Yes',
      ),
      { value: [{ id: 'e3', userPrincipalName: 'jo@ms.test', mail: null, accountEnabled: false }] },
    ],
    {
      'fy@ms.test': { id: 'e1', disabled: false },
      'gil@ms.test': { email: 'g@ms.test', disabled: true },
      'hu@ms.test': { disabled: false },
      'io@ms.test': { disabled: true },
      'jo@ms.test': { id: 'e3', disabled: true },
    },
  ],
  WordPress: [
    [
      lines(
        'ID,user_login,user_pass,user_email,user_status,wp_capabilities',
        `71,kai,${madeBy('passlib phpass')},kai@wp.test,0,"a:2:{s:6:""author"";b:1;s:5:""chief"";b:0;}"`,
        `72,liv,${madeBy('WordPress 6.8')},liv@wp.test,0,`,
        `73,mo,${Buffer.from(madeBy('slappasswd MD5').slice(5), 'base64').toString('hex')},,0,`,
      ),
      [{ type: 'header' }, { type: 'table', data: [{ ID: '74', user_login: 'ned', user_status: '1' }] }],
    ],
    {
      kai: { id: '71', signsIn: true, email: 'kai@wp.test', roles: ['author'] },
      liv: { id: '72', signsIn: true },
      mo: { signsIn: true },
      ned: { disabled: true },
    },
  ],
  OpenLDAP: [
    [OPENLDAP],
    {
      ola: {
        id: '5e1f0c1a-0000-4000-8000-00000000000a',
        signsIn: true,
        roles: ['staff', 'unix', 'writers'],
        attributes: { name: 'Ola Bjørk', family_name: 'Berg' },
      },
      per: { signsIn: true, roles: ['unix'] },
      rut: { disabled: true },
      siv: { disabled: true },
      tor: { disabled: false },
    },
  ],
  'Active Directory': [
    [ACTIVE_DIRECTORY],
    {
      una: {
        id: '03020100-0504-0706-0809-0a0b0c0d0e0f',
        disabled: false,
        roles: ['CN=Admins,OU=Oslo,DC=test', 'Domain Users'],
      },
      vid: { disabled: true, roles: ['CN=Admins,OU=Bergen,DC=test'] },
    },
  ],
  htpasswd: [
    [lines('# staff', `wil:${madeBy('htpasswd -m')}`, '', `xia:${BCRYPT}:a comment`, `yan:!${BCRYPT}`)],
    { wil: { signsIn: true }, xia: { signsIn: true }, yan: { disabled: true } },
  ],
  Authelia: [
    [
      stringify({
        users: {
          zoe: { displayname: 'Zoe', password: madeBy('passlib argon2'), email: 'z@au.test', groups: ['dev'] },
          abi: { displayname: 'Abi', password: `$plaintext$${password}` },
          bev: { displayname: 'Bev', password: BCRYPT, disabled: true },
        },
      }),
    ],
    { zoe: { signsIn: true, roles: ['dev'], emailVerified: true }, abi: { signsIn: true }, bev: { disabled: true } },
  ],
  Dex: [
    [
      stringify({
        issuer: 'https://dex.test',
        staticClients: [{ id: 'app', secret: 'not a user' }],
        staticPasswords: [
          { email: 'cal@dex.test', hash: BCRYPT, username: 'cal', userID: 'd1' },
          { email: 'one@dex.test', hash: base64(BCRYPT), username: 'twin', userID: 'd2' },
          { email: 'two@dex.test', hashFromEnv: 'HASH', username: 'twin', userID: 'd3' },
        ],
      }),
    ],
    {
      'cal@dex.test': { id: 'd1', username: 'cal', signsIn: true },
      'one@dex.test': { username: 'one@dex.test', signsIn: true },
      'two@dex.test': { id: 'd3' },
    },
  ],
  'plain YAML': [
    [`users:\n  - id: 007\n    username: dag\n    email:\n    phone: +15550100\n    password: "${BCRYPT}"\n`],
    { dag: { id: '007', signsIn: true, attributes: { phone_number: '+15550100' } } },
  ],
  "Auth0's dashboard": [
    [
      lines({ Id: 'auth0|b1', Email: 'eir@auth0.test', 'Email Verified': true }),
      lines({ _id: { $oid: 'b1' }, email: 'eir@auth0.test', passwordHash: BCRYPT }),
    ],
    { 'eir@auth0.test': { id: 'auth0|b1', signsIn: true, emailVerified: true } },
  ],
  JHipster: [
    [lines('id;login;password_hash;activated', `81;fia;${BCRYPT};true`, `82;gro;${BCRYPT};false`)],
    { fia: { signsIn: true }, gro: { disabled: true } },
  ],
};

test.each(Object.entries(SOURCES))('%s: each user arrives as they were', async (_, [files, users]) => {
  const report = await run(files);
  expect(report).toMatchObject({ faults: [], imported: Object.keys(users).length });
  const stored = JSON.stringify([report, await server.db.query('SELECT password_hash FROM users')]);
  for (const secret of [password, base64(SIGNER_KEY).slice(0, 20), FIREBASE.passwordHash.slice(0, 20)]) {
    expect(stored).not.toContain(secret);
  }
  for (const [name, expected] of Object.entries(users)) {
    expect(await signsIn(name, 'not the password')).toBe(false);
    expect({ ...(await named(name)), signsIn: await signsIn(name) }).toMatchObject({ signsIn: false, ...expected });
  }
  expect(await run(files)).toMatchObject({ faults: [], imported: 0, passwords_added: 0 });
});

describe('a second import', () => {
  const other = bcrypt.hashSync('another password', 4);

  test('gives a password to whoever has none, and never replaces one', async () => {
    await run([lines('id,username,password_hash', 'p1,hege,', `p2,ivar,${BCRYPT}`, 'p3,jens,', 'p4,kari,')]);
    const second = lines(
      'id,username,password_hash,banned,had_second_factor',
      ...[`p1,hege,${BCRYPT},,`, `p2,ivar,${other},,`, `p3,jens,${BCRYPT},true,`, `p4,kari,${BCRYPT},,true`],
    );
    const expected = { imported: 0, passwords_added: 2, unchanged: 2 };
    expect(await run([second], { dryRun: true })).toMatchObject(expected);
    expect(await run([`${second},,,,maybe\n`])).toMatchObject({ refused: true, passwords_added: 0 });
    expect(await signsIn('hege')).toBe(false);

    const report = await run([second]);
    expect(report).toMatchObject(expected);
    expect(said(report)).toContain('"jens" gets no password');
    expect(await Promise.all(['hege', 'ivar', 'jens', 'kari'].map((name) => signsIn(name)))).toEqual([
      ...[true, true, false, false],
    ]);
    expect(await named('kari')).toMatchObject({ mustEnrol: true });
  });

  test('counts them in the printed report, also for users without ids', async () => {
    const [config, first, second] = save(server.input, 'username\nlars\n', `lars:${BCRYPT}\n`);
    await grantor(['users', 'import', first, '--config', config]);
    const { stdout } = await grantor(['users', 'import', second, '--config', config]);
    expect(stdout).toContain('given the password that they lacked: 1');
    expect(await signsIn('lars')).toBe(true);
  });
});

test('the report names temporary passwords', async () => {
  const credentials = (temporary) => [{ type: 'password', value: password, temporary }];
  const users = [
    { username: 'mats', enabled: true, credentials: credentials(true) },
    { username: 'nora', enabled: true, credentials: credentials(false), requiredActions: ['UPDATE_PASSWORD'] },
    { username: 'odd', enabled: true, credentials: credentials(false) },
  ];
  const report = await run([{ realm: 'shop', users }], { dryRun: true });
  expect(report.temporary_passwords).toBe(2);
  expect(said(report).match(/\w+(?=" was temporary)/g)).toEqual(['mats', 'nora']);
  expect((await read(OPENLDAP)).users.filter((user) => user.temporaryPassword)).toMatchObject([{ username: 'per' }]);
});

test('roles that are spelled alike are named, also beside one that exists', async () => {
  const report = await run([lines({ username: 'pal', roles: ['Viewer', 'caf\u00e9', 'cafe\u0301', 'alone'] })]);
  expect(report.notes.map(({ message }) => message)).toEqual([
    expect.stringContaining('"Viewer" and "viewer" differ only in letter case'),
    expect.stringContaining('"cafe\u0301" and "caf\u00e9" differ only in Unicode form'),
  ]);
});

test('a Firebase password asks for the hash_config, whose key no message shows', async () => {
  const users = { users: [{ localId: 'x', email: 'x@fire.test', ...FIREBASE }] };
  expect((await read(users)).faults).toEqual([expect.stringContaining("needs the project's hash_config")]);
  const asJson = { hashConfig: { signerKey: base64(SIGNER_KEY), saltSeparator: 'Bw==', rounds: 8, memoryCost: 10 } };
  expect((await read(users, asJson)).users).toEqual((await read(users, HASH_CONFIG)).users);
  const broken = [HASH_CONFIG.replace('rounds', 'r'), HASH_CONFIG.replace('SCRYPT', 'MD5')];
  for (const files of [[HASH_CONFIG], [users, HASH_CONFIG, HASH_CONFIG], ...broken.map((text) => [users, text])]) {
    const { message } = await read(...files).catch((error) => error);
    expect(message).toContain('hash_config');
    expect(message).not.toContain(base64(SIGNER_KEY).slice(0, 8));
  }
});

test('a column that may hold passwords or roles gets more than the usual note', async () => {
  const { users, notes } = await read(lines('username,password,pwd,groups', 'a,hunter2,x,staff'));
  expect(users).toMatchObject([{ passwordHash: undefined, roles: [] }]);
  expect(notes).toEqual(
    ['password_hash', 'password_hash', 'roles'].map((name) => expect.stringContaining(`to ${name}`)),
  );
});

test.each([
  ['<?xml version="1.0"?>\n<users/>', 'XML'],
  ["INSERT INTO users VALUES (1,'ann','hunter2');", 'an SQL dump'],
  [`ann:${BCRYPT}:19000:0:99999:7::1:\n`, 'shadow file'],
  ['ann,hunter2\n', 'a table'],
  ['[users.ann]\nsecret = "hunter2"\n', 'settings'],
  [`Our people\n${OPENLDAP}`, 'LDIF after other text'],
  ['Our people\nusers:\n  - username: a\n    email:\n', 'YAML with other text'],
  ['issuer: https://dex.test\nstorage: hunter2\n', 'fields "issuer", "storage"'],
  ['hunter2', 'plain text'],
])('%j is refused with what it looks like, and what is accepted', async (content, look) => {
  const { message } = await read(content).catch((error) => error);
  expect(message).toMatch(new RegExp(`It looks like .*${look}.* Grantor reads CSV, .*WordPress`));
  expect(message).not.toContain('hunter2');
});

test.each([
  ['users:\n  a:\n    password: "hunter2\n', /line \d: This is not valid YAML \(missing char\)\.$/],
  ['users:\n  a:\n    disabled:\u00a0true\n    email: a@x.test\n', /no-break space/],
  ['users: &a\n  - *a\n', /aliases/],
  [OPENLDAP.replace('0 Success', '4 Size limit exceeded'), /entries are missing/],
  ['dn: dc=test\nobjectClass: domain\n', /without people/],
])('a damaged file is refused: %#', (content, cause) => expect(read(content)).rejects.toThrow(cause));

test.each([
  ['userPassword:< file:///nowhere', 'not opened'],
  ['changetype: modify', 'a change'],
  ['cn:: ???', 'base64'],
  ['dn: uid=b', 'blank line'],
  ['member;range=0-1499: uid=b', 'range'],
])('an LDIF entry with %s is a fault', async (line, cause) => {
  expect(await read(`dn: uid=a\nuid: a\n${line}\n`)).toMatchObject({
    users: [],
    faults: [expect.stringContaining(cause)],
  });
});

test('stray spaces in LDIF neither join entries nor cut one short of its lock', async () => {
  const padded = OPENLDAP.replaceAll('\n', '  \n').replace('uid: rut', 'uid: rut\n  ');
  expect(await read(padded)).toEqual(await read(OPENLDAP));
});

test("WordPress's status is a number in any spelling, or a fault", async () => {
  const { users, faults } = await read(lines('user_login,user_status', 'a,0.0E+00', 'b,2', 'c,#N/A'));
  expect(users.map(({ disabled }) => disabled)).toEqual([false, true]);
  expect(faults).toEqual([expect.stringContaining('Write 0')]);
});

describe('properties', () => {
  const sorted = ({ users, faults }) => [users.map((user) => JSON.stringify(user)).sort(), faults.sort()];
  const inAnyOrder = (parts, write) =>
    fc.asyncProperty(fc.shuffledSubarray(parts, { minLength: parts.length }), async (shuffled) => {
      const expected = await read(write(parts));
      expect(expected.users.length).toBeGreaterThan(1);
      expect(sorted(await read(write(shuffled)))).toEqual(sorted(expected));
    });

  test('the order of rows changes nothing', async () => {
    const rows = [{ id: 'a', phone: '1' }, {}, { email: 'b@x.test', state: 'Limbo' }, { email: 'c@x.test' }];
    rows.push({ username: 'd', state: 'active' }, { role: 'r', includes: [] });
    for (const property of [
      inAnyOrder(rows, (all) => all),
      inAnyOrder(rows, (all) => lines(...all)),
      inAnyOrder(OPENLDAP.split('\n\n').slice(1, -1), (all) => all.join('\n\n')),
      inAnyOrder(
        [firebaseLine('a', 'A', ','), firebaseLine('b', 'B', 'true,'), 'c,cut'].map((row) =>
          row.replace(/true,[^,]+,[^,]+/, 'true,,'),
        ),
        (all) => lines(...all),
      ),
      inAnyOrder([`a:${BCRYPT}`, 'b:*', 'c:clear', 'd:'], (all) => lines(...all)),
    ]) {
      await fc.assert(property, { seed: 13, numRuns: 25 });
    }
  });

  test('an LDIF value survives base64, folding at any width and any line end', async () => {
    const form = [fc.string({ unit: 'grapheme', minLength: 1 }), fc.integer({ min: 4, max: 40 })];
    const property = fc.asyncProperty(...form, fc.constantFrom('\n', '\r\n'), async (name, width, end) => {
      const fold = (line) => line.match(new RegExp(`.{1,${width}}`, 'g')).join(`${end} `);
      const { users } = await read(['dn: uid=a,dc=test', 'uid: a', `cn:: ${base64(name)}`].map(fold).join(end));
      expect(users).toMatchObject([{ username: 'a', attributes: { name } }]);
    });
    await fc.assert(property, { seed: 13, numRuns: 100 });
  });

  test('YAML gives what the same data gives in JSON', async () => {
    const text = fc.oneof(fc.string(), fc.constantFrom('007', 'no', '1e3', 'a\n# b\n// c', null));
    const user = fc.record({ username: text, name: text, disabled: fc.boolean(), roles: fc.array(fc.string()) });
    const property = fc.asyncProperty(fc.array(user, { minLength: 1, maxLength: 4 }), async (users) => {
      expect(await read(stringify({ users }))).toEqual(await read({ users }));
    });
    await fc.assert(property, { seed: 13, numRuns: 100 });
  });

  test('a damaged file gives faults or a refusal, and no other error', async () => {
    const texts = Object.values(SOURCES).flatMap(([files]) => files.filter((file) => typeof file === 'string'));
    const junk = fc.constantFrom('', '\n', '\n\n', ':', '::', ' ', '"', '\\', ',', '{', '*', '&', '- ');
    const property = fc.asyncProperty(
      fc.constantFrom(...texts),
      fc.nat(),
      fc.nat(9),
      junk,
      async (text, n, cut, put) => {
        const at = n % text.length;
        const outcome = await read(text.slice(0, at) + put + text.slice(at + cut)).catch((error) => error);
        if (outcome instanceof Error) expect(outcome).toBeInstanceOf(Refusal);
        expect(outcome.message ?? [...outcome.faults, ...outcome.notes].join()).not.toContain(BCRYPT.slice(-20));
      },
    );
    await fc.assert(property, { seed: 13, numRuns: 400 });
  });
});

test.each([
  ['Dex', 'issuer: https://dex.test\nstaticClients:\n  - id: app\n    secret: hunter2\n'],
  ["Dex's Helm chart", 'config:\n  staticClients:\n    - id: app\n      secret: hunter2\n'],
  ['Authelia', 'identity_providers:\n  oidc:\n    clients:\n      - client_id: app\n'],
  ['a Keycloak realm', '{"realm":"shop","clients":[{"clientId":"app","secret":"hunter2"}]}'],
  ['a Keycloak client', '{"id":"1","clientId":"app","name":"App","secret":"hunter2"}'],
  ['a list of Keycloak clients', '[{"clientId":"app"},{"clientId":"job"}]'],
])('the clients of %s are refused with the command that reads them', async (_, content) => {
  const { message } = await read(content).catch((error) => error);
  expect(message).toContain('`grantor clients import`');
  expect(message).not.toContain('hunter2');
});
