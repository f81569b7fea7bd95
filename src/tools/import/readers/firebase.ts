import { type FirebaseConfig, firebaseHash } from '../../../core/users/hashes/firebase.ts';
import { hashFault } from '../../../core/users/hashes/parse.ts';
import { fromBase64 } from '../../../core/users/hashes/recipe.ts';
import { Refusal } from '../../../platform/refusal.ts';
import type { Item } from '../record.ts';
import { cellsOf, DELIMITERS, headersIn, MAX_LINES_ABOVE } from './csv-header.ts';
import type { Notes } from './notes.ts';
import { plainUser } from './plain.ts';
import { type Fault, isEmpty, parseJson, Row, readRows, type Table } from './row.ts';
import { linesOf, type TextFile, withoutRemarks } from './text.ts';

/** `firebase auth:export` writes no header. Four social providers take four columns each. */
const CSV_COLUMNS = [
  ...['localId', 'email', 'emailVerified', 'passwordHash', 'salt', 'displayName', 'photoUrl'],
  ...['google', 'facebook', 'twitter', 'github'].flatMap((at) => ['Id', 'Email', 'Name', 'Photo'].map((is) => at + is)),
  ...['createdAt', 'lastSignedInAt', 'phoneNumber', 'disabled', 'customAttributes'],
];
/** Older versions end with the phone number. */
const MIN_CSV_COLUMNS = 26;
const MAX_CONFIG_LENGTH = 16 * 1024;

export function isFirebase(sample: Row): boolean {
  return sample.has('localid') || (sample.has('uid') && sample.has('passwordsalt', 'providerdata'));
}

export function isHashConfig(head: string): boolean {
  return (
    head.length < MAX_CONFIG_LENGTH && /^[ \t{"]*(hash_?config"?:?\s*\{|(base64_)?signer_?key"?\s*[:=])/im.test(head)
  );
}

/** As the console shows it, or as the API's JSON. No message quotes a value, since the signer key is a secret. */
export function readHashConfig(file: string, text: string): FirebaseConfig {
  const field = (name: string) => new RegExp(`${name}["']?\\s*[:=][ \\t]*["']?([\\w+/=]*)`, 'i').exec(text)?.[1];
  const algorithm = field('algorithm') ?? 'SCRYPT';
  if (algorithm.toUpperCase() !== 'SCRYPT') {
    throw new Refusal(`${file} is a Firebase hash_config whose algorithm is not SCRYPT.`);
  }
  const [signerKey, saltSeparator] = ['signer_?key', 'salt_?separator'].map((name) => fromBase64(field(name) ?? '?'));
  const [rounds, memoryCost] = ['rounds', 'mem(?:ory)?_?cost'].map((name) => Number(field(name)));
  if (signerKey?.length && saltSeparator && rounds && memoryCost)
    return { signerKey, saltSeparator, rounds, memoryCost };
  throw new Refusal(
    `${file} is a Firebase hash_config without a valid base64_signer_key, base64_salt_separator, rounds or mem_cost. ` +
      'Copy the whole of it from the console.',
  );
}

export function isFirebaseCsv(lines: string[]): boolean {
  const top = lines.slice(0, MAX_LINES_ABOVE);
  const first = top.findIndex((line) => csvCells(line));
  return first >= 0 && headersIn(top.slice(0, first)).length === 0;
}

function csvCells(line: string): string[] | undefined {
  // Some versions leave the JSON of the last column unquoted.
  const start = line.search(/(?<=,(?:true|false|),)\{/);
  const claims = start < 0 ? '' : line.slice(start).trim().replace(/,$/, '');
  const isJson = parseJson(claims) !== undefined;
  return DELIMITERS.map((delimiter) => cellsOf(isJson ? line.slice(0, start) : line, delimiter, { trim: false }))
    .map((cells) => (isJson ? [...cells.slice(0, -1), claims] : cells.map((cell) => cell.trim())))
    .find((cells) => {
      const fits = cells.length >= MIN_CSV_COLUMNS && !cells.slice(CSV_COLUMNS.length).some(Boolean);
      return fits && cells[0] && /^(true|false)$/i.test(cells[2] ?? '') && /^[\d.,E+]*$/.test(cells[23] ?? '');
    });
}

export function firebaseCsvTable(text: TextFile): Table {
  const { file } = text;
  const sample = Row.of({ file }, Object.fromEntries(CSV_COLUMNS.map((name) => [name, ''])));
  async function* rows(): AsyncGenerator<Row | Fault> {
    for await (const { line, content } of linesOf(text)) {
      if (/^("?sep=."?)?[\s,;]*$/i.test(withoutRemarks(content))) continue;
      const cells = csvCells(content);
      yield cells
        ? new Row({ file, line }, sample.columns, cells)
        : { file, line, fault: "This row does not have the columns of Firebase's CSV. Export as JSON." };
    }
  }
  return { file, sample, rows };
}

export function readFirebase(tables: Table[], notes: Notes, config?: FirebaseConfig): AsyncGenerator<Item> {
  return readRows(tables, (row) => {
    const user = plainUser(row, notes);
    user.id ??= row.text('uid');
    user.passwordHash &&= storedHash(user.passwordHash, row.text('salt', 'passwordsalt'), config);
    user.hadSecondFactor ||= !isEmpty(row.value('mfainfo') ?? row.object('multifactor').enrolledFactors);
    notes.leftOver(row);
    return [{ ...row.place, user }];
  });
}

function storedHash(hash: string, salt: string | undefined, config?: FirebaseConfig): string {
  // A file for `auth:import` has another system's hash, in base64.
  const inner = Buffer.from(hash, 'base64').toString();
  if (!salt && !hashFault(inner)) return inner;
  if (inner === 'REDACTED')
    throw new Refusal('Firebase has redacted the password hash. Export as an owner of the project.');
  if (config) return firebaseHash(hash, salt ?? '', config);
  throw new Refusal(
    "A Firebase password needs the project's hash_config. Save it from the console (Authentication, Users, Password " +
      'hash parameters), and name that file in the same command.',
  );
}
