import { IntlMessageFormat } from 'intl-messageformat';
import { englishOf, type TextKey } from './language.ts';

type Elements = ReturnType<IntlMessageFormat['getAst']>;

// The types of @formatjs/icu-messageformat-parser.
const [LITERAL, NUMBER, DATE, TIME, PLURAL, TAG] = [0, 2, 3, 4, 6, 8];

/** The elements of a message, in all its branches and tags. */
function flatten(elements: Elements): Elements {
  return elements.flatMap((element) => {
    const branches = 'options' in element ? Object.values(element.options).flatMap(({ value }) => value) : [];
    return [element, ...flatten('children' in element ? element.children : branches)];
  });
}

export function elementsOf(message: string, tag = 'en'): Elements {
  return flatten(new IntlMessageFormat(message, tag).getAst());
}

/** As they are written, such as `{app}` and `<strong>`. */
export function placeholdersOf(elements: Elements): Set<string> {
  return new Set(
    elements.flatMap((element) => {
      if (element.type === LITERAL || !('value' in element)) return [];
      return element.type === TAG ? `<${element.value}>` : `{${element.value}}`;
    }),
  );
}

/** Without these, a mail or a consent page would not do its job. */
const ESSENTIAL = ['{url}', '{code}', '{host}', '<link>'];

const NUMBERS = ['count', 'min', 'max', 'days', 'minutes', 'passkeys', 'codes'];

/** Why a message cannot stand in for the English one. A page would fail if a value were missing. */
export function messageFault(key: TextKey, message: string): string | undefined {
  let elements: Elements;
  try {
    elements = elementsOf(message);
  } catch (error) {
    return `is not an ICU message (${Object(error).message}); write a literal brace or < between apostrophes, as '{'`;
  }
  const [offered, used] = [placeholdersOf(elementsOf(englishOf(key))), placeholdersOf(elements)];
  const unknown = [...used].find((name) => !offered.has(name));
  if (unknown)
    return `has ${unknown}, and may have ${offered.size > 0 ? `only ${[...offered].join(', ')}` : 'no placeholder'}`;
  const lost = ESSENTIAL.find((name) => offered.has(name) && !used.has(name));
  if (lost) return `must have ${lost}`;
  const misread = elements.flatMap((one) => {
    const name = 'value' in one ? one.value : '';
    const needsNumber = one.type === PLURAL || one.type === NUMBER;
    return one.type === DATE || one.type === TIME || (needsNumber && !NUMBERS.includes(name)) ? name : [];
  });
  return misread.length > 0 ? `cannot format {${misread[0]}} as a number or a date` : undefined;
}
