import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { afterAll, describe, expect, test } from 'vitest';
import { Refusal } from '../../src/platform/refusal.ts';
import { csvCell } from '../../src/platform/text/csv.ts';
import { readSources } from '../../src/tools/import/readers/index.ts';

const scratch = mkdtempSync(join(tmpdir(), 'grantor-readers-'));
afterAll(() => rmSync(scratch, { recursive: true }));

/** Saves each content as a file whose name says nothing about it. */
function save(...contents) {
  const folder = mkdtempSync(join(scratch, 'export-'));
  return contents.map((content, index) => {
    const file = join(folder, `${index}.json`);
    const isText = typeof content === 'string' || Buffer.isBuffer(content);
    writeFileSync(file, isText ? content : JSON.stringify(content, null, 2));
    return file;
  });
}

async function readFiles(files, options) {
  const found = { users: [], lines: [], faults: [], notes: [], roles: [] };
  for await (const { user, fault, note, role, line, where } of readSources(files, options)) {
    if (user) found.users.push(user);
    if (user) found.lines.push(line);
    if (fault) found.faults.push(`${line ?? where}: ${fault}`);
    if (note) found.notes.push(note);
    if (role) found.roles.push(role);
  }
  return found;
}

const read = (...contents) => readFiles(save(...contents));
const jsonLines = (...objects) => objects.map((object) => `${JSON.stringify(object)}\n`).join('');
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

describe('files as people save them', () => {
  test('names and lines survive any encoding, separator, line end, title and blank rows', async () => {
    const name = fc.string({ unit: fc.constantFrom(...'aé€Š"\',;\t\n=+ '), minLength: 1 }).map((text) => `${text}z`);
    const form = fc.record({
      rows: fc.array(fc.record({ name, blanks: fc.nat(2) }), { minLength: 1, maxLength: 6 }),
      encoding: fc.constantFrom('utf8', 'utf16le', 'utf16be', 'win1252'),
      addBOM: fc.boolean(),
      delimiter: fc.constantFrom(',', ';', '\t'),
      end: fc.constantFrom('\n', '\r\n', '\r'),
      above: fc.subarray(['#TYPE System.Data.DataRow', '"Users, as of today', '']),
      header: fc.constantFrom(['username', 'name'], ['"User Name"', ' NAME '], ['[UserName]', '[Name]']),
    });
    const property = fc.asyncProperty(form, async ({ rows, encoding, addBOM, delimiter, end, above, header }) => {
      let text = [...above, header.join(delimiter), ''].join(end);
      const lines = rows.map(({ name, blanks }, index) => {
        text += end.repeat(blanks);
        const line = text.split(/\r\n|\r|\n/).length;
        const cell = csvCell(name);
        text += `ü${index}${delimiter}${cell.startsWith('"') ? cell : `"${cell}"`}${end}`;
        return line;
      });
      const found = await read(iconv.encode(text, encoding, { addBOM }));
      expect(found.users.map(({ attributes }) => attributes.name)).toEqual(rows.map(({ name }) => name));
      expect(found.lines).toEqual(lines);
    });
    await fc.assert(property, { seed: 7, numRuns: 200 });
  });

  test('damaged input gives faults or a refusal, and no other error', async () => {
    const keys = `realm users roles groups subGroups client composites credentials attributes clientRoles realmRoles
      model fields pk password last_login username email user_id _id disabled role includes`.split(/\s+/);
    const { object } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom('a|b', 'auth.user', 1.5, 2, null, true),
        tie('object'),
        tie('list'),
      ),
      list: fc.array(tie('value'), { maxLength: 3 }),
      object: fc.dictionary(fc.constantFrom(...keys), tie('value'), { maxKeys: 7 }),
    }));
    const csv = fc.string({ unit: fc.constantFrom(...'a",\n\r {') }).map((text) => `id,email\n${text}`);
    const input = fc.oneof(csv, object, object.map(jsonLines), fc.uint8Array().map(Buffer.from));
    const property = fc.asyncProperty(input, async (content) => {
      const outcome = await read(content).catch((error) => error);
      if (outcome instanceof Error) expect(outcome).toBeInstanceOf(Refusal);
      else for (const user of outcome.users) expect(user.username).toBeTypeOf('string');
    });
    await fc.assert(property, { seed: 7, numRuns: 300 });
  });

  test('the last row of a long file decides on Windows-1252, and progress ends at its size', async () => {
    const bytes = iconv.encode(`username\n${`${'a'.repeat(99)}\n`.repeat(2000)}Šárka\n`, 'win1252');
    const progress = [];
    const { users, notes } = await readFiles(save(bytes), { onProgress: (...step) => progress.push(step) });
    expect(users.at(-1).username).toBe('Šárka');
    expect(notes).toEqual(matching(/Windows-1252/));
    expect(progress.at(-1)).toEqual([bytes.length, bytes.length]);
  });

  test('Markdown fences and comment lines are not data, and other text above JSON is named', async () => {
    const [ann, bob] = [{ username: 'ann', name: '# // ```' }, { username: 'bob' }];
    const { users } = await read(jsonLines(ann, bob));
    const fenced = (text) => `\`\`\`json\r\n${text}\r\n\`\`\`\r\n`;
    const commented = `# Users\n${jsonLines(ann)}${'  // {"username":"cy"}\n'.repeat(30)}/* new */\n${jsonLines(bob)}`;
    const clean = { users, faults: [], notes: [] };
    expect(await read(fenced(jsonLines(ann, bob)))).toMatchObject({ ...clean, lines: [2, 3] });
    expect(await read(commented)).toMatchObject({ ...clean, lines: [2, 34] });
    expect(await read(fenced(`// Users\n${JSON.stringify([ann, bob], null, 2)}`))).toMatchObject(clean);
    expect(await read(fenced('username\nbob'))).toMatchObject({ ...clean, users: [users[1]] });
    await expect(read(`Our users:\n\n${jsonLines(ann)}`)).rejects.toThrow('has JSON at line 3, after other text');
  });

  test.each(['/* a */ {"username":"bob"} /* b */', '```{"username":"bob"}', '~~~json {"username":"bob"} ~~~'])(
    'the user in %s is not skipped with the remark',
    async (line) => {
      expect((await read(`{"username":"ann"}\n${line}\n`)).faults).toEqual(matching(/^2: .*not a whole, valid/));
      await expect(read(`[\n{"username":"ann"}\n${line}\n]`)).rejects.toThrow('not valid JSON');
    },
  );

  test('a comma after the last value is named with its line, and so is an id that became a decimal', async () => {
    expect((await read('{"username":"a"}\n{"username":"b",}')).faults).toEqual(matching(/^2: .*no comma/));
    await expect(read('[\n{"username":"a\\",]"},\n{"username":"b"},\n]')).rejects.toThrow(/line 3: .*no comma/);
    expect(await read('id,username\n17.0,a\n18,2.0')).toMatchObject({
      faults: matching(/^2: The id "17.0"/),
      users: [{ id: '18', username: '2.0' }],
    });
  });

  test("sqlcmd's trimmings and NULL are not data, and a lone address is the username", async () => {
    const { users, faults } = await read(
      'sep=;\nemail  ;family_name;password_hash\n-----;---;---\na@example.com  ;Null;NULL\n\n(1 rows affected)\n',
    );
    expect(faults).toEqual([]);
    expect(users).toMatchObject([
      { username: 'a@example.com', passwordHash: undefined, attributes: { family_name: 'Null' } },
    ]);
  });

  test('faulty rows are named by line and cause, and an unknown column once', async () => {
    const { users, faults, notes } = await read(
      'id,username,disabled,shoe\r\n1,a,WAHR,"4\r\n1"\r\n2,b,maybe,\r\n1.23E+17,c,0,\r\n4,d\r\n5,e,0,4,2\r\n6,,0,\r\n7,g,faux,9',
    );
    expect(users.map(({ disabled }) => disabled)).toEqual([true, false]);
    expect(faults).toEqual(
      matching(/^4: disabled is "maybe"/, /^5: A spreadsheet/, /^6: .*has 2/, /^7: .*has 5/, /^8: .*neither/),
    );
    expect(notes).toEqual(['"shoe" is not carried over.']);
  });

  test('a quote inside a value is text, and one that would join two rows is refused', async () => {
    expect((await read('username,name\nc,Cy "C" Lee\n')).users).toMatchObject([{ attributes: { name: 'Cy "C" Lee' } }]);
    await expect(read('username,name\na,"Ann\nb,"Bob"\n')).rejects.toThrow(/line 2: A quote is not closed/);
  });

  test.each([
    ['no header', '1,ann,ann@example.com\n', /no header row/],
    ['a column twice', 'email,E-Mail\n', /Two columns/],
    ['an open quote', 'id,username\n1,a\n2,"b\n3,c\n', /line 3: A quote/],
    ['an endless row', `id,username\n1,"${'a'.repeat(1_200_000)}`, /line 2: .*1 MiB/],
    ['an endless line', `{"username":"a"}\n${'a'.repeat(1_200_000)}`, /line 2: .*1 MiB/],
    ['two encodings', Buffer.concat([Buffer.from('username\né\n'), Buffer.from('é\n', 'latin1')]), /mixes UTF-8/],
    ['Cyrillic', iconv.encode('username\nИван Петров\n', 'win1251'), /code page other than/],
    ['a workbook', 'PK\x03\x04', /spreadsheet/],
    ['nothing', '\n', /is empty/],
    ['broken JSON', '{\n"realm": "a"\n"users": []}', /line 3: This is not valid JSON/],
  ])('a file with %s is refused', async (_, content, cause) => {
    await expect(read(content)).rejects.toThrow(cause);
  });

  test("two users' quotes do not make the rows between them a name", async () => {
    const found = await read('username,name,password_hash\na,"x,one\nb,Bob,two\nc,y",three\nd,"Dee,\nLee",four\n');
    expect(found.faults).toEqual(matching(/^2: A quote in this row/));
    expect(found.users).toMatchObject([{ username: 'd', attributes: { name: 'Dee,\nLee' } }]);
  });

  test("two databases' role ids are not mixed", async () => {
    const dump = (name) => [
      { model: 'auth.group', pk: 1, fields: { name } },
      { model: 'auth.user', pk: 1, fields: { username: name, groups: [1] } },
    ];
    await expect(read(dump('customers'), dump('admins'))).rejects.toThrow(/both "customers" and "admins"/);
    const tables = ['Id,UserName\n1,a\n', 'UserId,RoleId\n1,1\n', 'Id,Name\n1,customers\n', 'Id,Name\n1,admins\n'];
    await expect(read(...tables)).rejects.toThrow(/one source at a time/);
  });

  test('JSON Lines carry attributes, second factors and roles, past a broken first line', async () => {
    const user = { id: 7, username: 'ann', attributes: { desk: 4 }, had_second_factor: true };
    const found = await read(`{"username": "cut\n\n${jsonLines(user, { role: 'a', includes: ['b'] })}`);
    expect(found).toMatchObject({
      users: [{ id: '7', attributes: { desk: 4 }, hadSecondFactor: true }],
      lines: [3],
      faults: matching(/^1: /),
      roles: [{ name: 'a', includes: ['b'] }],
    });
  });
});

describe('ASP.NET Identity', () => {
  const users = 'Id,UserName,EmailConfirmed,TwoFactorEnabled\nAB,ann,1,True\ncd,bob,0,False\n';
  const [roles, memberships] = ['Id,Name\nr1,Admin\n', 'UserId,RoleId\nab,R1\n'];

  test('its three tables are joined in any order', async () => {
    for (const files of [save(users, roles, memberships), save(memberships, roles, users)]) {
      expect((await readFiles(files)).users).toMatchObject([
        { id: 'AB', roles: ['Admin'], emailVerified: true, hadSecondFactor: true },
        { id: 'cd', roles: [], emailVerified: false, hadSecondFactor: false },
      ]);
    }
    await expect(read(users, memberships)).rejects.toThrow(/Name AspNetRoles/);
  });

  test('only a lasting lockout disables', async () => {
    const soon = new Date(Date.now() + 300_000).toISOString();
    const ends = [
      'NULL',
      '2015-01-01',
      soon,
      '9999-12-31 23:59:59.9999999 +00:00',
      '01.02.2999',
      'Dec 31 9999 11:59PM',
    ];
    const rows = [...ends, '59:59.9'].map((end) => `a,1,${end}\n`).join('');
    const found = await read(`UserName,LockoutEnabled,LockoutEnd\n${rows}b,0,9999-12-31`);
    expect(found.users.map(({ disabled }) => disabled)).toEqual([false, false, false, true, true, true, false]);
    expect(found.faults).toEqual(matching(/^8: LockoutEnd is not a date/));
  });
});

describe('Keycloak', () => {
  const realm = {
    realm: 'shop',
    roles: {
      realm: [{ name: 'boss', composites: { realm: ['staff'], client: { till: ['open'] } } }, { name: 'till/open' }],
      client: { till: [{ name: 'open' }, { name: 'unused' }] },
    },
    groups: [{ name: 'hq', realmRoles: ['boss'], subGroups: [{ name: 'it', clientRoles: { wiki: ['edit'] } }] }],
  };
  const secretData = JSON.stringify({ value: btoa('k'.repeat(32)), salt: btoa('s'.repeat(16)) });
  const credentialData = JSON.stringify({ algorithm: 'pbkdf2-sha256', hashIterations: 27_500 });
  const credentials = [{ type: 'otp' }, { type: 'password', secretData, credentialData }];
  const users = {
    realm: 'shop',
    users: [
      { id: '1', username: 'ann', enabled: true, firstName: 'Ann', lastName: 'Lee', groups: ['/hq/it'], credentials },
      { id: '2', username: 'bob', enabled: false, requiredActions: ['CONFIGURE_TOTP'] },
      { id: '3', username: 'service-account-till', serviceAccountClientId: 'till' },
    ],
  };

  test('a directory export gives roles through groups, their parents and composites', async () => {
    const [file] = save(users, realm);
    const found = await readFiles([file.replace(basename(file), '')]);
    expect(found.users).toMatchObject([
      { disabled: false, hadSecondFactor: true, attributes: { name: 'Ann Lee', given_name: 'Ann' } },
      { disabled: true, hadSecondFactor: true, passwordHash: undefined },
    ]);
    expect(found.users[0].passwordHash).toContain('27500');
    expect(found.users[0].roles.sort()).toEqual(['boss', 'staff', 'till/open%', 'wiki/edit']);
    expect(found.roles.map(({ name }) => name)).not.toContain('till/unused');
    expect(found.notes).toContainEqual(expect.stringMatching(/service account of the client "till"/));
  });

  test('a password in clear is taken, and an attribute does not verify a phone number', async () => {
    const attributes = { phoneNumber: ['+4712345678'], phoneNumberVerified: ['true'] };
    const user = { username: 'ann', attributes, credentials: [{ type: 'password', value: 'demo' }] };
    const [found] = (await read({ realm: 'shop', users: [user] })).users;
    expect([found.password, found.attributes]).toEqual(['demo', { phone_number: '+4712345678' }]);
  });

  test('a part that is missing, or from another realm, is named', async () => {
    expect((await read(JSON.stringify(users))).faults).toEqual(matching(/^users\[0\]: The group "\/hq\/it"/));
    await expect(read(realm)).rejects.toThrow(/without users/);
    await expect(read(users, { realm: 'master' })).rejects.toThrow(/several realms/);
  });
});

describe('Auth0', () => {
  const hashes = jsonLines(
    { _id: { $oid: 'a1' }, email: 'ann@example.com', passwordHash: 'one' },
    { _ID: { $oid: 'b2' }, alt_id: 'old', email: 'bob@example.com', passwordHash: 'two' },
  );

  test('profiles are joined with hashes, and a social twin does not take the name', async () => {
    const profiles = jsonLines(
      { user_id: 'google-oauth2|a1', email: 'ann@example.com' },
      { user_id: 'auth0|a1', email: 'ann@example.com', blocked: true },
      { user_id: 'auth0|old', email: 'bob@example.com', multifactor: ['guardian'] },
    );
    expect((await read(profiles, hashes)).users).toMatchObject([
      { id: 'auth0|a1', username: 'ann@example.com', passwordHash: 'one', disabled: true },
      { id: 'auth0|old', passwordHash: 'two', hadSecondFactor: true },
      { username: 'google-oauth2|a1', passwordHash: undefined },
    ]);
  });

  test('the hash export alone gives the same ids', async () => {
    expect((await read(hashes)).users.map(({ id }) => id)).toEqual(['auth0|a1', 'auth0|old']);
  });

  test('its own CSV, with an apostrophe before all text, is joined too', async () => {
    const found = await read(hashes, `user_id,email,blocked\n"'auth0|a1","'ann@example.com",true\n`);
    expect(found.users[0]).toMatchObject({
      id: 'auth0|a1',
      email: 'ann@example.com',
      passwordHash: 'one',
      disabled: true,
    });
    expect(found.notes).toContainEqual(expect.stringMatching(/export the field multifactor/));
  });

  test('a hash does not stand in for a profile that cannot be read', async () => {
    const { users, faults } = await read(hashes, 'user_id,email,blocked\nauth0|old,bob@example.com,0\nauth0|a1,true\n');
    expect(users.map(({ id }) => id)).toEqual(['auth0|old']);
    expect(faults).toEqual(matching(/^3: The header has 3 columns/, /^1: The profile of "ann@example.com"/));
  });

  test('a hash does not stand in for a faulty profile', async () => {
    const { users } = await read(hashes, jsonLines({ user_id: 'auth0|a1', blocked: 'perhaps' }));
    expect(users.map(({ id }) => id)).toEqual(['auth0|old']);
  });
});

test('a Django dump gives groups by key or name, as a list or as lines', async () => {
  const user = (pk, fields) => ({ model: 'auth.user', pk, fields: { username: `u${pk}`, email: '', ...fields } });
  const dump = [
    user(1, { password: 'hash', groups: [5], is_superuser: true, is_active: true }),
    user(2, { password: '!abc', groups: [['cooks']], is_active: false }),
    user(3, { groups: [6] }),
    { model: 'auth.group', pk: 5, fields: { name: 'bakers' } },
    { model: 'otp_totp.totpdevice', pk: 1, fields: { user: 1, confirmed: true } },
  ];
  for (const content of [dump, jsonLines(...dump)]) {
    const { users, faults, notes } = await read(content);
    expect(users).toMatchObject([
      { id: '1', email: undefined, passwordHash: 'hash', roles: ['bakers'], disabled: false, hadSecondFactor: true },
      { id: '2', passwordHash: undefined, roles: ['cooks'], disabled: true, hadSecondFactor: false },
    ]);
    expect(faults).toEqual(matching(/group "6" is not in the dump/));
    expect(notes).toContainEqual(expect.stringMatching(/is_superuser/));
  }
});
