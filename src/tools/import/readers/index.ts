import { resolve } from 'node:path';
import type { FirebaseConfig } from '../../../core/users/hashes/firebase.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Item } from '../record.ts';
import { isAspNet, readAspNet } from './aspnet.ts';
import { isAuth0, isHashes, readAuth0 } from './auth0.ts';
import { HASH } from './columns.ts';
import { csvTable } from './csv.ts';
import { readDirectory } from './directory.ts';
import { isDjango, readDjango } from './django.ts';
import { documentContent, usersIn } from './documents.ts';
import { firebaseCsvTable, isFirebase, isFirebaseCsv, isHashConfig, readFirebase, readHashConfig } from './firebase.ts';
import { htpasswdTable, isHtpasswd } from './htpasswd.ts';
import { firstJsonLine, isJson, jsonLinesTable, readDocument } from './json.ts';
import { isKeycloak, type RealmFile, readKeycloak } from './keycloak.ts';
import { isLdif } from './ldif.ts';
import { Notes } from './notes.ts';
import { isPlain, readPlain } from './plain.ts';
import type { Row, Table } from './row.ts';
import { withStateAsStatus } from './status.ts';
import { headOf, LINE_BREAK, MAX_RECORD_SIZE, openTexts, type TextFile, withoutRemarks } from './text.ts';
import { refuseClients, unknownFields } from './unknown.ts';
import { isYaml, readYaml } from './yaml.ts';

interface ReadOptions {
  onProgress?: ((bytesRead: number, bytesTotal: number) => void) | undefined;
}

type Content = Table | RealmFile[] | { ldif: TextFile } | { hashConfig: FirebaseConfig };
type Reader = (tables: Table[], notes: Notes, hashConfig?: FirebaseConfig) => AsyncGenerator<Item>;

/**
 * The first that recognises a table reads it, together with the others of its kind. A product that only has its own
 * names for columns needs no reader: those are in columns.ts.
 */
const READERS: { recognises: (sample: Row) => boolean; read: Reader }[] = [
  { recognises: isDjango, read: readDjango },
  { recognises: isFirebase, read: readFirebase },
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
  const directory: TextFile[] = [];
  let hashConfig: FirebaseConfig | undefined;
  for (const text of texts.values()) {
    const content = await contentOf(text, notes);
    if (Array.isArray(content)) realms.push(...content);
    else if ('rows' in content) tables.push(await withStateAsStatus(content));
    else if ('ldif' in content) directory.push(content.ldif);
    else if (hashConfig)
      throw new Refusal(`${text.file} is a second hash_config. Import one Firebase project at a time.`);
    else hashConfig = content.hashConfig;
    if (text.encoding === 'windows-1252') {
      notes.add(text.file, 'Read as Windows-1252, as it is not UTF-8. If it has another code page, save it as UTF-8.');
    }
  }

  // AspNetUsers with few columns looks plain, as do Auth0's profiles in CSV. The files beside them give them away.
  const hasRoleTables = tables.some(({ sample }) => isAspNet(sample) && !isPlain(sample));
  const hasAuth0 = tables.some(({ sample }) => isAuth0(sample));
  const hasAuth0Hashes = tables.some(({ sample }) => isHashes(sample));
  const readers = tables.map(({ file, sample }) => {
    const read = READERS.find(({ recognises }) => recognises(sample))?.read;
    // A Keycloak client has an id and a name, as a row of AspNetRoles does.
    if (!read || (read === readAspNet && !isPlain(sample))) refuseClients(file, sample);
    if (read === readPlain && hasAuth0 && sample.has('userid')) return readAuth0;
    if (read === readPlain && hasAuth0Hashes && sample.has('id') && !sample.has(...HASH)) return readAuth0;
    if (read === readPlain && hasRoleTables && sample.has('id')) return readAspNet;
    if (read) return read;
    throw unknownFields(file, sample);
  });
  if (hashConfig && !readers.includes(readFirebase)) {
    throw new Refusal('A Firebase hash_config holds no users. Name the file from "firebase auth:export" with it.');
  }
  yield* readKeycloak(realms, notes);
  yield* readDirectory(directory, notes);
  for (const read of new Set(readers)) {
    const own = tables.filter((_, at) => readers[at] === read);
    yield* read(own, notes, hashConfig);
  }
  yield* notes.items();
}

async function contentOf(text: TextFile, notes: Notes): Promise<Content> {
  const { file } = text;
  const head = await headOf(text, MAX_RECORD_SIZE);
  if (head.trim() === '') throw new Refusal(`${file} is empty.`);
  if (isHashConfig(head)) return { hashConfig: readHashConfig(file, head) };
  const bare = withoutRemarks(head);
  if (isJson(bare)) {
    const first = firstJsonLine(bare);
    if (first && !isKeycloak(first) && !usersIn(first)) return jsonLinesTable(text);
    return documentContent(file, await readDocument(text), notes);
  }

  // Each of these goes by how the file starts, so that text in a user's name cannot make a table pass for something else.
  const lines = bare.split(LINE_BREAK).filter((line) => /[^\s,;]/.test(line));
  if (isLdif(lines)) return { ldif: text };
  if (isYaml(lines)) return documentContent(file, await readYaml(text), notes);
  if (isHtpasswd(lines)) return htpasswdTable(text);
  return isFirebaseCsv(lines) ? firebaseCsvTable(text) : csvTable(text, head);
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
