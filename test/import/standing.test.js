import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import bcrypt from 'bcrypt';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { readSources } from '../../src/tools/import/readers/index.ts';
import { grantor } from '../support/cli.js';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';

const scratch = mkdtempSync(join(tmpdir(), 'grantor-standing-'));
afterAll(() => rmSync(scratch, { recursive: true }));
const server = useServer();

const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString();
const PAST = [
  '2020-03-04 05:06:07.123456+00',
  '03/04/2020',
  1583298367,
  1583298367000,
  '20200304050607Z',
  inDays(-0.01),
];
const AHEAD = ['2999-01-01', '31.12.2999', 'infinity', 32472144000, 'Dec 31 9999 11:59PM', inDays(0.01)];
const UNSET = [null, 0, '0000-00-00 00:00:00', '0001-01-01T00:00:00Z', '1970-01-01 00:00:00', '-infinity'];
const [YES, NO] = [
  [true, 1, 'TRUE', 't', 'Yes'],
  [false, 0, 'False', 'f', 'N'],
];

/** Columns, and the values that let in, keep out, and cannot be understood. */
const KINDS = [
  [
    'disabled,is banned,suspended,is deleted,locked,is locked out,block,ns account lock,user inactive,prohibit login',
    NO,
    YES,
    ['maybe'],
  ],
  ['activated,account enabled,is active,is approved,account non locked,can login', YES, NO, ['maybe', 2]],
  [
    'status,account status,user state,status [read only],state',
    ['active', 'ACTIVE', 'Enabled', true],
    ['suspended', 'Banned', 'DEPROVISIONED', 'LOCKED_OUT', 'ldap_blocked', 'inactive', 'not active', 'pending', 0],
    ['limbo', 'active-ish', 3, -1],
  ],
  ['deleted at,banned on,date deleted,deleted,deactivation date,lockout time', UNSET, [...PAST, ...AHEAD], ['soon']],
  ['banned until,suspended till,locked until,ban expires', [...UNSET, ...PAST], AHEAD, ['59:59.9', 45000, 'never']],
  [
    'account expires,valid until,expires at,expired at',
    [...UNSET, ...AHEAD, '9223372036854775807'],
    [...PAST, '132277719670000000'],
    ['soon'],
  ],
  ['shadow expire', [-1, 99999], [1, 18000], ['soon']],
  ['pwd account locked time', [null], ['000001010000Z', '20200304050607Z'], ['soon']],
  ['user account control', [512, 66048, '0x200'], [514, 66050, 528, '0x202', 'ACCOUNTDISABLE'], ['soon']],
  ['lockout end,lockout end date utc', [null, ...PAST, inDays(2)], ['9999-12-31', inDays(40)], ['59:59.9']],
].map(([names, ...values]) => ({ names: names.split(','), values }));

const BYSTANDERS = {
  LockoutEnabled: true,
  TwoFactorEnabled: false,
  marital_status: 'inactive',
  subscription_status: 'suspended',
  notifications_disabled: true,
  email_enabled: false,
  last_active: '2020-01-01',
  password_expires_at: '2020-01-01',
  banner: 'yes',
  blocked_users: 1,
  blocked_for: 'an address',
  lock_version: 3,
};

const SPELLINGS = [
  (name) => name.replaceAll(' ', '_'),
  (name) => name.replaceAll(' ', '-').toUpperCase(),
  (name) => name.replaceAll(' ', ''),
  (name) => name.replace(/ (.)/g, (_, letter) => letter.toUpperCase()),
];
const csv = (row) =>
  [Object.keys(row), Object.values(row)].map((cells) => cells.map((cell) => `"${cell ?? ''}"`).join()).join('\n');
const FORMATS = {
  csv: (row) => csv({ username: 'ann', ...row }),
  json: (row) => JSON.stringify([{ username: 'ann', ...row }], null, 2),
  lines: (row) => `{"username":"first"}\n${JSON.stringify({ username: 'ann', ...row })}`,
  aspnet: (row) => csv({ UserName: 'ann', SecurityStamp: 'x', ...row }),
  auth0: (row) => JSON.stringify({ user_id: 'auth0|1', username: 'ann', ...row }),
  keycloak: (row) => JSON.stringify({ realm: 'shop', users: [{ username: 'ann', enabled: true, ...row }] }),
  django: (row) => JSON.stringify([{ model: 'auth.user', pk: 1, fields: { username: 'ann', ...row } }]),
};

async function read(content) {
  const file = join(scratch, 'export');
  writeFileSync(file, content);
  const found = { outcome: 'missing', notes: [] };
  for await (const { user, fault, note } of readSources([file])) {
    if (user?.username === 'ann') Object.assign(found, { outcome: user.disabled ? 'out' : 'in', by: user.disabledBy });
    if (fault) Object.assign(found, { outcome: 'fault', fault });
    if (note) found.notes.push(note);
  }
  return found;
}

const OUTCOMES = ['in', 'out', 'fault'];

test('each value of each column has its outcome', async () => {
  for (const { names, values } of KINDS) {
    for (const name of names) {
      for (const [at, outcome] of OUTCOMES.entries()) {
        for (const value of values[at]) {
          expect((await read(FORMATS.csv({ [name]: value }))).outcome, `${name}: ${value}`).toBe(outcome);
        }
      }
    }
  }
});

test('in any format and spelling, a user is enabled only if every column lets them in', async () => {
  const column = fc.constantFrom(...KINDS).chain(({ names, values }) =>
    fc.constantFrom(0, 0, 0, 1, 2).chain((at) =>
      fc.record({
        name: fc.constantFrom(...names),
        spell: fc.constantFrom(...SPELLINGS),
        value: fc.constantFrom(...values[at]),
        outcome: fc.constant(OUTCOMES[at]),
      }),
    ),
  );
  const columns = fc.uniqueArray(column, { selector: ({ name }) => name, maxLength: 4 });
  const others = fc.subarray(Object.entries(BYSTANDERS));
  const property = fc.asyncProperty(
    fc.constantFrom(...Object.keys(FORMATS)),
    columns,
    others,
    async (format, some, rest) => {
      const row = Object.fromEntries([...rest, ...some.map(({ name, spell, value }) => [spell(name), value])]);
      const found = await read(FORMATS[format](row));
      const having = (wanted) => some.filter(({ outcome }) => outcome === wanted);
      expect(found.outcome).toBe(['out', 'fault'].find((outcome) => having(outcome).length > 0) ?? 'in');
      for (const { name, spell } of having('out')) expect(found.by).toContain(`${spell(name)} is `);
    },
  );
  await fc.assert(property, { seed: 12, numRuns: 400 });
});

test.each([
  [{ state: 'OK' }, 'in'],
  [{ state: 'New South Wales' }, 'in'],
  [{ state: 'TEXAS', city: 'AUSTIN' }, 'in'],
  [{ state: 'blocked', city: 'Austin' }, 'out'],
  [{ user_status: 0, user_login: 'ann' }, 'in'],
  [{ user_status: 1, user_login: 'ann' }, 'out'],
  [{ ban_status: 'active' }, 'fault'],
  [{ banned: false, Banned: true }, 'out'],
  [{ deletedAt: { $date: '2020-01-01T00:00:00Z' } }, 'out'],
  [{ userAccountControl: ['514'] }, 'out'],
  [{ app_metadata: { banned: true } }, 'out'],
  [{ app_metadata: { status: 'gold' } }, 'in'],
  [{ attributes: { status: 'suspended' } }, 'in'],
  [{ LockoutEnabled: false, LockoutEnd: '9999-12-31' }, 'in'],
])('%j is %s', async (row, outcome) => {
  expect((await read(FORMATS.lines(row))).outcome).toBe(outcome);
});

test('an unknown state is no place in a column of statuses, wherever it stands', async () => {
  expect((await read('username,state\nann,Limbo\nbob,Active\n')).outcome).toBe('fault');
  expect((await read('username,state\nann,Bavaria\nbob,OK\n')).outcome).toBe('in');
});

test('what may bear on signing in and does not disable is noted, and no hash is shown', async () => {
  const { notes } = await read(FORMATS.csv({ status: '', expires_at: inDays(9), ban_reason: 'spam', state: 'Texas' }));
  expect(notes).toEqual(
    [/"status" is empty/, /dates in "expires_at"/, /"ban_reason".*keeps users out/, /"state" is not carried/].map(
      (pattern) => expect.stringMatching(pattern),
    ),
  );
  const { fault } = await read(FORMATS.csv({ status: bcrypt.hashSync('x', 4) }));
  expect(fault).toMatch(/^status is a long text/);
});

test('the command says who is disabled and by which column, and they cannot sign in', async () => {
  const hash = bcrypt.hashSync(PASSWORD, 4);
  writeFileSync(join(scratch, 'grantor.yaml'), JSON.stringify(server.input));
  writeFileSync(join(scratch, 'in.csv'), `username,status,password_hash\nkai,active,${hash}\nlen,suspended,${hash}\n`);
  const run = (...flags) => grantor(['users', 'import', 'in.csv', ...flags], { cwd: scratch });
  expect((await run()).stdout).toContain('in.csv, line 3: disabled user: "len", as status is "suspended".');
  expect((await server.password({ username: 'kai' })).status).toBe(200);
  expect(await server.reasonOf(await server.password({ username: 'len' }))).toBe('disabled');
  expect(JSON.parse((await run('--json')).stdout)).toMatchObject({ disabled_count: 1, disabled: [{ line: 3 }] });
});
