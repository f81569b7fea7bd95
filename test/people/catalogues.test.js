import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { BUILT_IN } from '../../src/platform/text/language.ts';
import { elementsOf, messageFault, placeholdersOf } from '../../src/platform/text/message-check.ts';

const FOLDER = new URL('../../src/platform/text/messages/', import.meta.url);
const read = (tag) => JSON.parse(readFileSync(new URL(`${tag}.json`, FOLDER), 'utf8'));
const en = read('en');
const [LITERAL, SELECT, PLURAL] = [0, 5, 6];

const ofType = (message, type) => elementsOf(message).filter((element) => element.type === type);
const choicesOf = (message) =>
  new Set(
    ofType(message, SELECT).flatMap(({ value, options }) => Object.keys(options).map((key) => `${value}=${key}`)),
  );

test('there is a catalogue for each language, and no other', () => {
  expect(readdirSync(FOLDER).sort()).toEqual(BUILT_IN.map((tag) => `${tag}.json`).sort());
});

describe.each(BUILT_IN)('%s', (tag) => {
  const entries = () => Object.entries(read(tag)).filter(([key]) => key in en);

  test('has the keys of the English catalogue, with the same placeholders and choices', () => {
    expect(Object.keys(read(tag)).sort()).toEqual(Object.keys(en).sort());
    for (const [key, message] of entries()) {
      expect(messageFault(key, message), key).toBeUndefined();
      expect(placeholdersOf(elementsOf(message)), key).toEqual(placeholdersOf(elementsOf(en[key])));
      expect(choicesOf(message), key).toEqual(choicesOf(en[key]));
      for (const { value } of ofType(message, LITERAL)) expect(value, key).not.toMatch(/[{}<>]/);
    }
  });

  test('has each plural form that its language has for a count below 1,000', () => {
    const rules = new Intl.PluralRules(tag);
    const counts = Array.from({ length: 1000 }, (_, count) => count);
    for (const [key, message] of entries()) {
      for (const { options } of ofType(message, PLURAL)) {
        const lacking = counts.find((count) => !options[`=${count}`] && !options[rules.select(count)]);
        expect(lacking, key).toBeUndefined();
      }
    }
  });

  test("keeps a mail's link or code in a paragraph of its own", () => {
    for (const [key, message] of entries().filter(([, one]) => /\{(url|code)\}/.test(one))) {
      expect(message, key).toMatch(/\n\n\{(url|code)\}\n(\n|$)/);
    }
  });

  test.skipIf(tag === 'en')('is translated', () => {
    expect(entries().filter(([key, message]) => message === en[key] && /(\w+ ){3}/.test(message))).toEqual([]);
  });
});
