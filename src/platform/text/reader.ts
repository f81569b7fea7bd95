// Whom a text is for. With no reader it is English, as the protocol, the console, commands and the log are.
import { AsyncLocalStorage } from 'node:async_hooks';
import { ENGLISH, type Language, type Languages } from './language.ts';

/** In the order in which they count: `ui_locales`, a choice made in this browser, the user's own, `Accept-Language`. */
const SOURCES = ['app', 'choice', 'account', 'browser'] as const;
type Source = (typeof SOURCES)[number];

interface Reader {
  languages: Languages;
  wishes: Partial<Record<Source, Language>>;
}

const readers = new AsyncLocalStorage<Reader | undefined>();

export function forReader<T>(languages: Languages, work: () => T): T {
  return readers.run({ languages, wishes: {} }, work);
}

export function inEnglish<T>(work: () => T): T {
  return readers.run(undefined, work);
}

/** For the rest of the request. */
export function noteWish(source: Source, tags: readonly unknown[]): void {
  const reader = readers.getStore();
  if (reader) reader.wishes[source] = reader.languages.find(tags);
}

/** Undefined if there is no reader. */
export function readersLanguage(): Language | undefined {
  const reader = readers.getStore();
  return reader && (SOURCES.map((source) => reader.wishes[source]).find(Boolean) ?? reader.languages.fallback);
}

export function currentLanguage(): Language {
  return readersLanguage() ?? ENGLISH;
}

/** Those that the reader could change to. The app's wish would outweigh their choice. */
export function otherLanguages(): Language[] {
  const reader = readers.getStore();
  const current = currentLanguage();
  return !reader || reader.wishes.app ? [] : reader.languages.offered.filter((language) => language !== current);
}
