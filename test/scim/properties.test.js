import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ScimError } from '../../src/features/scim/causes.ts';
import { matches, parseFilter } from '../../src/features/scim/filter.ts';
import { applyOperations, readPatch } from '../../src/features/scim/patch.ts';
import { USERS } from '../../src/features/scim/schemas.ts';
import { useServer } from '../support/server.js';
import { ENTERPRISE, providerOf, provisioning } from './provider.js';

const RUNS = { seed: 7644, numRuns: 1000 };
const server = useServer({ upstreams: [provisioning('work')] });
const work = providerOf(server, 'work');
const patched = (resource, ...Operations) => applyOperations(USERS, resource, readPatch(USERS, { Operations }));

const WORDS = ['a', 'A b', 'ab', 'b"', 'c\\', 'É and (d)'];
const word = fc.constantFrom(...WORDS);
const TESTS = {
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  co: (a, b) => a.includes(b),
  sw: (a, b) => a.startsWith(b),
  ew: (a, b) => a.endsWith(b),
  gt: (a, b) => a > b,
  le: (a, b) => a <= b,
};

/** A filter's text, with a plain function that says what it means. */
const { filter } = fc.letrec((tie) => ({
  comparison: fc
    .tuple(
      fc.constantFrom('userName', 'externalId', 'title'),
      fc.constantFrom('eq', 'eq', 'eq', ...Object.keys(TESTS)),
      word,
      fc.boolean(),
    )
    .map(([name, op, asked, loud]) => {
      const value = loud ? asked.toUpperCase() : asked;
      const fold = (text) => (name === 'externalId' ? text : text.toLowerCase());
      return {
        text: `${loud ? `${name} ${op}`.toUpperCase() : `${name} ${op}`} ${JSON.stringify(value)}`,
        holds: (user) => TESTS[op](fold(user[name]), fold(value)),
      };
    }),
  filter: fc.oneof(
    { maxDepth: 3 },
    tie('comparison'),
    tie('filter').map((a) => ({ text: `not (${a.text})`, holds: (user) => !a.holds(user) })),
    fc.tuple(tie('filter'), tie('filter'), tie('filter')).map(([a, b, c]) => ({
      text: `(${a.text} or ${b.text} and ${c.text})`,
      holds: (user) => a.holds(user) || (b.holds(user) && c.holds(user)),
    })),
  ),
}));

test('a filter means what its parts do', () => {
  const user = fc.record({ userName: word, externalId: word, title: word });
  fc.assert(
    fc.property(filter, user, ({ text, holds }, one) => matches(parseFilter(USERS, text), one) === holds(one)),
    RUNS,
  );
});

test('the indexes lose no match', async () => {
  const users = [];
  for (const [n, userName] of WORDS.entries())
    users.push(await work.addUser(userName, { externalId: WORDS[n % 3], title: WORDS[5 - n] }));
  const finds = async ({ text, holds }) => {
    const { Resources } = await work.get('/Users', { filter: text, attributes: 'id' });
    expect(Resources.map(({ id }) => id).sort()).toEqual(
      users
        .filter(holds)
        .map(({ id }) => id)
        .sort(),
    );
  };
  await fc.assert(fc.asyncProperty(filter, finds), { ...RUNS, numRuns: 80 });
});

function worksOrIsRefused(work) {
  try {
    work();
  } catch (error) {
    if (!(error instanceof ScimError)) throw error;
  }
}

const PATHS = [
  'title',
  'name',
  'name.givenName',
  'active',
  'emails',
  'emails.value',
  'emails[type eq "work"]',
  'emails[type eq "work"].value',
  'manager',
  ENTERPRISE,
  'urn:x:y:User',
  'urn:x:y:User:constructor',
  'urn:x:y:User:constructor.prototype',
  'constructor',
  '__proto__',
];

test('any text is a filter or is refused', () => {
  const piece = fc.oneof(
    fc.constantFrom(...PATHS, ...'( ) [ ] " \\ and or not pr eq gt null true 1 "a" .value meta.created'.split(' ')),
    fc.string(),
  );
  const tried = (pieces) => worksOrIsRefused(() => matches(parseFilter(USERS, pieces.join(' ')), { emails: [{}] }));
  fc.assert(fc.property(fc.array(piece, { maxLength: 7 }), tried), RUNS);
});

test('any PATCH applies or is refused, and changes nothing but its result', () => {
  const value = fc.oneof(
    word,
    fc.jsonValue({ maxDepth: 2 }),
    fc.dictionary(fc.constantFrom(...PATHS, 'value', 'type'), word),
  );
  const operation = fc.record({
    op: fc.constantFrom('add', 'Replace', 'remove'),
    path: fc.constantFrom(undefined, ...PATHS),
    value,
  });
  const user = () => ({ userName: 'a', name: { givenName: 'G' }, emails: [{ type: 'work', value: 'a@b' }] });
  const before = Object.getOwnPropertyNames(Object.prototype);
  const tried = (operations) => {
    const given = user();
    worksOrIsRefused(() => patched(given, ...operations));
    expect(given).toEqual(user());
  };
  fc.assert(fc.property(fc.array(operation, { minLength: 1, maxLength: 3 }), tried), RUNS);
  expect(Object.getOwnPropertyNames(Object.prototype)).toEqual(before);
});

test('typed values that are set and removed by a filter act as a map does', () => {
  const step = fc.tuple(fc.constantFrom('Add', 'Replace', 'Remove'), fc.constantFrom('work', 'home', 'other'), word);
  const actsAsMap = (steps) => {
    const model = new Map();
    const operations = steps.map(([op, type, value]) => {
      if (op === 'Remove') model.delete(type);
      else model.set(type, value);
      return op === 'Remove'
        ? { op, path: `emails[type eq "${type}"]` }
        : { op, path: `emails[type eq "${type}"].value`, value };
    });
    expect(patched({}, ...operations).emails ?? []).toEqual([...model].map(([type, value]) => ({ type, value })));
  };
  fc.assert(fc.property(fc.array(step, { minLength: 1 }), actsAsMap), RUNS);
});
