import { resolve } from 'node:path';
import { Refusal } from '../../refusal.ts';
import type { Item } from '../record.ts';
import { isAspNet, readAspNet } from './aspnet.ts';
import { isAuth0, readAuth0 } from './auth0.ts';
import { csvTable } from './csv.ts';
import { isDjango, readDjango } from './django.ts';
import { firstJsonLine, isJson, jsonLinesTable, listTable, readDocument, withoutRemarks } from './json.ts';
import { isKeycloak, type RealmFile, readKeycloak } from './keycloak.ts';
import { Notes } from './notes.ts';
import { isPlain, readPlain } from './plain.ts';
import { isObject, type Table } from './row.ts';
import { withStateTold } from './standing.ts';
import { headOf, MAX_RECORD_SIZE, openTexts, type TextFile } from './text.ts';

export interface ReadOptions {
  onProgress?: ((bytesRead: number, bytesTotal: number) => void) | undefined;
}

/** The first that recognises a table reads it, together with the others of its kind. */
const READERS = [
  { recognises: isDjango, read: readDjango },
  { recognises: isAuth0, read: readAuth0 },
  { recognises: isAspNet, read: readAspNet },
  { recognises: isPlain, read: readPlain },
];

/** Reads exports of any kind, in any order. A file that cannot be understood at all throws a `Refusal`. */
export async function* readSources(files: string[], { onProgress }: ReadOptions = {}): AsyncGenerator<Item> {
  const texts = new Map<string, TextFile>();
  for (const path of files) for (const text of await openTexts(path)) texts.set(resolve(text.file), text);
  if (onProgress) watch([...texts.values()], onProgress);

  const notes = new Notes();
  const tables: Table[] = [];
  const realms: RealmFile[] = [];
  for (const text of texts.values()) {
    const content = await contentOf(text);
    if (Array.isArray(content)) realms.push(...content);
    else tables.push(await withStateTold(content));
    if (text.encoding === 'windows-1252') {
      notes.add(text.file, 'Read as Windows-1252, as it is not UTF-8. If it has another code page, save it as UTF-8.');
    }
  }

  // AspNetUsers with few columns looks plain, as do Auth0's profiles in CSV. The files beside them give them away.
  const hasRoleTables = tables.some(({ sample }) => isAspNet(sample) && !isPlain(sample));
  const hasAuth0 = tables.some(({ sample }) => isAuth0(sample));
  const readers = tables.map(({ file, sample }) => {
    const read = READERS.find(({ recognises }) => recognises(sample))?.read;
    if (read === readPlain && hasAuth0 && sample.has('userid')) return readAuth0;
    if (read === readPlain && hasRoleTables && sample.has('id')) return readAspNet;
    if (read) return read;
    throw new Refusal(
      `${file} has no username or email column or field, and is no export of ASP.NET Identity, Keycloak, Auth0 or Django.`,
    );
  });
  yield* readKeycloak(realms, notes);
  for (const read of new Set(readers)) {
    const own = tables.filter((_, at) => readers[at] === read);
    yield* read(own, notes);
  }
  yield* notes.items();
}

async function contentOf(text: TextFile): Promise<Table | RealmFile[]> {
  const { file } = text;
  const head = await headOf(text, MAX_RECORD_SIZE);
  if (head.trim() === '') throw new Refusal(`${file} is empty.`);
  const json = withoutRemarks(head);
  if (!isJson(json)) return csvTable(text, head);

  const first = firstJsonLine(json);
  if (first && !isKeycloak(first) && !Array.isArray(first.users)) return jsonLinesTable(text, first);
  const document = await readDocument(text);
  const list: unknown[] = [document].flat();
  if (list.length === 0) throw new Refusal(`${file} is an empty list.`);
  if (list.every(isObject) && list.every(isKeycloak)) return list.map((content) => ({ file, content }));
  return listTable(file, isObject(document) && Array.isArray(document.users) ? document.users : list);
}

/** A file that is read twice counts once, so progress never goes back. */
function watch(texts: TextFile[], onProgress: (bytesRead: number, bytesTotal: number) => void): void {
  const total = texts.reduce((sum, { size }) => sum + size, 0);
  let done = 0;
  for (const text of texts) {
    let furthest = 0;
    text.onRead = (position) => {
      if (position <= furthest) return;
      done += position - furthest;
      furthest = position;
      onProgress(done, total);
    };
  }
}
