// The operator's own texts, and the languages that are offered.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { BUILT_IN, isTextKey, Languages, type Messages, primaryOf, TEXT_KEYS } from '../text/language.ts';
import { messageFault } from '../text/message-check.ts';
import { type Cursor, isMapping } from './cursor.ts';
import { MIB, readText, UnreadableFile } from './files.ts';
import type { NamedFiles } from './named-files.ts';
import { suggest } from './nearest.ts';
import { canonicalTag } from './schema/branding.ts';
import type { Config } from './types.ts';

const MAX_FILES = 200;
const MAX_FAULTS = 10;

async function catalogueNames(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch(({ code }) => {
    throw new UnreadableFile(
      { ENOENT: 'does not exist', ENOTDIR: 'is not a folder' }[String(code)] ?? `cannot be read (${code})`,
    );
  });
  // Editors, macOS and Kubernetes leave hidden files beside them.
  const found = names.filter((name) => /^[^.].*\.json$/is.test(name)).sort();
  const misnamed = names.find((name) =>
    /^[a-z]{2}([-_]\w+)?\.(json\.txt|jsonc|json5|ya?ml|po|properties)$/i.test(name),
  );
  if (misnamed)
    throw new UnreadableFile(`has ${misnamed}, which would not be read; a catalogue is JSON, named like de.json`);
  if (found.length > MAX_FILES) throw new UnreadableFile(`has more than ${MAX_FILES} catalogues`);
  return found;
}

function parse(source: string): Record<string, unknown> {
  let parsed: unknown;
  try {
    parsed = JSON.parse(source);
  } catch (error) {
    const where = /line \d+/.exec(Object(error).message)?.[0];
    throw new UnreadableFile(
      `is not JSON${where ? `, at ${where}` : ''}; look for a comment, or a comma too many or too few`,
    );
  }
  if (!isMapping(parsed)) throw new UnreadableFile('must be one object, such as {"sign_in.title": "Welcome"}');
  return parsed;
}

function faultOf(key: string, message: unknown): string | undefined {
  if (typeof message !== 'string') return 'must be text; write each key whole, as "sign_in.title"';
  if (!isTextKey(key)) return `is not the key of a text; ${suggest(key, new Set(TEXT_KEYS), 'remove it')}`;
  return message.trim() === '' ? 'is empty; remove it to keep the usual text' : messageFault(key, message);
}

/** By language. The folder is watched too, so that a new file is noticed. */
export async function readMessages(place: Cursor, files: NamedFiles): Promise<Map<string, Messages>> {
  const catalogues = new Map<string, Messages>();
  for (const name of (await files.read(place, catalogueNames)) ?? []) {
    await files.readAt(place, join(files.pathOf(String(place.text)), name), async (path) => {
      const tag = canonicalTag(name.slice(0, -'.json'.length));
      if (!tag) throw new UnreadableFile('must be named for its language, such as de.json or pt-BR.json');
      if (catalogues.has(tag)) throw new UnreadableFile(`is a second file for ${tag}; keep one`);
      const entries = Object.entries(parse(await readText(path, MIB)));
      const faults = entries.flatMap(([key, message]) => {
        const fault = faultOf(key, message);
        return fault ? `${path}: ${JSON.stringify(key)} ${fault}` : [];
      });
      for (const fault of faults.slice(0, MAX_FAULTS)) place.refuse(fault);
      catalogues.set(tag, Object.fromEntries(entries));
    });
  }
  return catalogues;
}

export function checkLanguages(languages: Cursor, messages: Map<string, Messages>): void {
  for (const [written, place] of languages.texts()) {
    const tag = canonicalTag(written);
    if (!tag || [tag, primaryOf(tag)].some((one) => BUILT_IN.includes(one) || messages.has(one))) continue;
    place.refuse(`has no texts; add ${tag}.json to branding.messages_dir, or use one of ${BUILT_IN.join(', ')}`);
  }
}

const byConfig = new WeakMap<Config, Languages>();

export function languagesOf(config: Config): Languages {
  const languages = byConfig.get(config) ?? new Languages(config.languages, config.branding.messages ?? new Map());
  byConfig.set(config, languages);
  return languages;
}
