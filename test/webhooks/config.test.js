import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EVENT_NAMES } from '../../src/core/audit/names.ts';
import { eventsMatching } from '../../src/features/webhooks/config.ts';
import { parseConfig } from '../../src/server/config.ts';
import { differences } from '../../src/tools/plan/differences.ts';
import { SECRET } from './receiver.js';

const hook = { url: 'https://app.example.com/zebra', secret: SECRET };
const load = (...webhooks) => parseConfig({ issuer: 'https://id.example.com', webhooks });

test.each([
  [{ events: ['users.*'] }, /matches no audit event.*user\.created/],
  [{ events: ['user'] }, /matches no audit event/],
  [{ events: [] }, /empty list/],
  [{ secret: 'zebra' }, /at least 24 characters/],
  [{ secret: `whsec_${'zebra!'.repeat(8)}` }, /base64/],
  [{ secret: `${SECRET}\n` }, /line break/],
  [{ url: 'https://me:zebra@app.example.com/' }, /no user name or password/],
  [{ url: 'ftp://app.example.com/zebra' }, /must be a URL/],
  [{ id: 'a b' }, /letters, digits/],
])('%j is refused at load, and no secret is repeated', async (change, message) => {
  const error = await load({ ...hook, ...change }).catch((thrown) => thrown);
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain('zebra');
});

test('two webhooks with one URL need ids, and events default to all', async () => {
  await expect(load(hook, hook)).rejects.toThrow(/another webhook's too/);
  const { webhooks } = await load(hook, { ...hook, id: 'second' });
  expect(webhooks.map(({ events }) => events)).toEqual([['*'], ['*']]);
});

test('a pattern matches as a glob does', () => {
  const parts = fc.array(fc.constantFrom('*', '*', '.', 'user', 'ed', 'e', 'role', 'created'), { maxLength: 5 });
  const agrees = (pieces) => {
    const glob = new RegExp(`^${pieces.join('').replaceAll('.', '\\.').replaceAll('*', '.*')}$`);
    expect(eventsMatching(pieces.join(''))).toEqual(EVENT_NAMES.filter((name) => glob.test(name)));
  };
  fc.assert(fc.property(parts, agrees), { seed: 17, numRuns: 1000 });
});

test("a plan shows a URL's origin, and neither its path nor a secret", async () => {
  const moved = { url: 'https://new.example.com/a@zebra/b?zebra', secret: 'zebra'.repeat(6) };
  const shown = JSON.stringify(differences(await load(hook), await load(moved)));
  expect(shown).not.toContain('zebra');
  expect(shown).not.toContain(SECRET);
  expect(shown).toMatch(/app\.example\.com.*new\.example\.com/);
});
