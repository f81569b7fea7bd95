import { createHash, randomUUID } from 'node:crypto';
import { checkAttributes } from '../../core/users/attributes.ts';
import { Hasher } from '../../core/users/hasher.ts';
import { clearTextOf, hashFault } from '../../core/users/hashes/parse.ts';
import { checkEmail, checkName, checkUsername, isStorable, nameKey, quoted } from '../../core/users/names/syntax.ts';
import { isBuiltInRole } from '../../platform/config/built-ins.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import type { FaultsAndNotes, Position } from './findings.ts';
import type { ImportedUser, Item } from './record.ts';

/** OIDC Core 2: `sub` is at most 255 ASCII characters. It also goes into a header, which would lose outer spaces. */
const MAX_ID_LENGTH = 255;
const PRINTABLE = /^[!-~]([ -~]*[!-~])?$/;

function neverImported(role: string): string {
  return `The role ${role} is never imported. Give it by name: grantor users add-role NAME ${role}`;
}

export function checkId(id: string): void {
  if (id.length > MAX_ID_LENGTH)
    throw new Refusal(`An id can have at most ${MAX_ID_LENGTH} characters, with its prefix.`);
  if (!PRINTABLE.test(id)) {
    throw new Refusal(`The id ${quoted(id)} has to be printable ASCII, with no space at either end.`);
  }
}

/** Refuses what is wrong with a user whoever else there is. */
function checkUser({ username, email, roles, attributes, passwordHash }: ImportedUser): void {
  checkUsername(username);
  // Not quoted, since it may be a hash that has slipped into this column.
  if (email && email.length > 32 && !email.includes('@')) throw new Refusal('The e-mail address has no @.');
  if (email) checkEmail(email);
  for (const role of roles) checkName('role', role);
  checkAttributes(attributes);
  if (!passwordHash) return;
  const fault = isStorable(passwordHash)
    ? hashFault(passwordHash)
    : 'A password hash cannot hold NUL or broken Unicode.';
  if (fault) throw new Refusal(fault);
}

const BATCH_CHARACTERS = 512 * 1024;

const COLUMNS = `n integer, file text, line integer, "where" text, id text COLLATE "C", id_made boolean,
  username text, username_key text COLLATE "C", email text, email_key text COLLATE "C", email_verified boolean,
  disabled boolean, must_enrol boolean, password_hash text, is_temporary boolean, attributes jsonb, roles text[],
  name_digest bytea, email_digest bytea`;

/** Each role that the files describe, with what it includes and where that is said. */
export type DeclaredRoles = Map<string, Map<string, Position>>;

/** Puts each user who is sound on their own into the temporary table `staged`. */
export async function stage(
  tx: Queryable,
  items: AsyncIterable<Item> | Iterable<Item>,
  idPrefix: string,
  { faults, notes }: FaultsAndNotes,
): Promise<DeclaredRoles> {
  await tx.query(`CREATE TEMPORARY TABLE staged (${COLUMNS}) ON COMMIT DROP`);
  const declared: DeclaredRoles = new Map();
  const hasher = new Hasher();
  let batch = '';
  let sending: Promise<unknown> = Promise.resolve();
  // Postgres takes one batch while the next is read.
  const send = async () => {
    await sending;
    sending = tx.query(`INSERT INTO staged SELECT * FROM jsonb_to_recordset($1) AS r (${COLUMNS})`, [`[${batch}]`]);
    sending.catch(() => {});
    batch = '';
  };
  let n = 0;
  for await (const item of items) {
    const at = { n: ++n, file: item.file, line: item.line, where: item.where };
    try {
      if ('fault' in item) faults.add(at, item.fault);
      else if ('note' in item) notes.add(at, item.note);
      else if ('role' in item) {
        const { name, includes } = item.role;
        for (const role of new Set([name, ...includes].filter(isBuiltInRole))) notes.add(at, neverImported(role));
        if (!isBuiltInRole(name)) declare(declared, name, includes, at);
      } else {
        const row = toRow(item.user, idPrefix, at);
        const password = item.user.password ?? clearTextOf(item.user.passwordHash ?? '');
        if (password) row.password_hash = await hasher.hash(password);
        batch += `${batch && ','}${JSON.stringify(row)}`;
        for (const role of new Set(item.user.roles.filter(isBuiltInRole))) notes.add(at, neverImported(role));
      }
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      faults.add(at, error.message);
    }
    if (batch.length >= BATCH_CHARACTERS) await send();
  }
  await send();
  await sending;
  await tx.query('ANALYZE staged (n, id, id_made, username_key, email_key, name_digest)');
  return declared;
}

function declare(declared: DeclaredRoles, name: string, includes: string[], at: Position): void {
  for (const role of [name, ...includes]) checkName('role', role);
  const known = declared.get(name) ?? new Map<string, Position>();
  for (const role of includes) if (!isBuiltInRole(role) && !known.has(role)) known.set(role, at);
  declared.set(name, known);
}

function toRow(user: ImportedUser, idPrefix: string, { n, file, line, where }: Position): Record<string, unknown> {
  checkUser(user);
  const id = idPrefix + (user.id || randomUUID());
  checkId(id);
  const usernameKey = nameKey(user.username);
  const emailKey = user.email ? nameKey(user.email) : null;
  return {
    n,
    file: storable(file),
    line,
    where: where && storable(where),
    id,
    id_made: !user.id,
    username: user.username,
    username_key: usernameKey,
    email: user.email || null,
    email_key: emailKey,
    email_verified: user.emailVerified,
    disabled: user.disabled,
    must_enrol: user.hadSecondFactor,
    password_hash: user.passwordHash || null,
    is_temporary: user.temporaryPassword,
    attributes: user.attributes,
    roles: [...new Set(user.roles)].filter((role) => !isBuiltInRole(role)),
    name_digest: digest(`${idPrefix}\n${usernameKey}`),
    email_digest: emailKey && digest(emailKey),
  };
}

/** As Postgres reads a `bytea`. */
function digest(text: string): string {
  return `\\x${createHash('sha256').update(text).digest('hex').slice(0, 32)}`;
}

function storable(text: string): string {
  return text.replace(/[\0\p{Cs}]/gu, '\uFFFD');
}
