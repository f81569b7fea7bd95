import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { findClients } from '../clients/find.ts';
import type { Row } from './row.ts';

const ACCEPTED =
  'Grantor reads CSV, JSON, JSON Lines and YAML with a username or email field, LDIF, htpasswd, and the exports of ' +
  'ASP.NET Identity, Auth0, Authelia, Dex, Django, Entra ID, Firebase, Google Workspace, Keycloak, Supabase and WordPress.';
const MAX_FIELDS_SHOWN = 8;

/** No text of the file is shown, as it may be a password. */
const LOOKS: [RegExp, string][] = [
  [/^\s*<(!doctype html|html)/i, 'a web page. Was it saved in place of the export?'],
  [/^\s*</, 'XML. Export it as CSV or JSON.'],
  [/^(INSERT INTO|CREATE TABLE|COPY \S+ .*FROM stdin|-- .*dump)/im, 'an SQL dump. Export the table of users as CSV.'],
  [/^-----BEGIN /m, 'a key or a certificate.'],
  [
    /^[^:\s]+(:[^:\r\n]*){6}((:[^:\r\n]*){2})?$/m,
    "Unix's passwd or shadow file. Write name:hash for those who may sign in.",
  ],
  [/^[^:\s]+:[^:\r\n]+:[\da-f]{32}$/m, 'an htdigest file, whose hashes cannot be used.'],
  [/^dn::? /m, 'LDIF after other text. Remove that text.'],
  [/^[^:\s]+:[${]/m, 'an htpasswd file after other text. Remove that text.'],
  [/^(users|staticPasswords):|^[ \t]*- \w+: /m, 'YAML with other text. Remove that text, or mend the indentation.'],
  [/^\[[\w. "-]+\]+$|^\w+ ?= ?\S/m, 'a file of settings.'],
  [
    /[,;\t|]/,
    'a table. Start it with the names of its columns, separated by commas, semicolons or tabs. In SQL Server ' +
      'Management Studio, copy "with Headers".',
  ],
];

export function unknownText(file: string, head: string): Refusal {
  const look = LOOKS.find(([pattern]) => pattern.test(head))?.[1] ?? 'plain text.';
  return new Refusal(
    `${file} has no header row that names a username or email column. It looks like ${look} ${ACCEPTED}`,
  );
}

export function refuseClients(file: string, sample: Row): void {
  const fields = Object.fromEntries([...sample.columns].map(([key, { name }]) => [name, sample.peek(key)]));
  const [found] = findClients(fields);
  if (!found) return;
  throw new Refusal(
    `${file} has no users. It looks like clients of ${found.source}, which \`grantor clients import\` reads.`,
  );
}

export function unknownFields(file: string, { columns }: Row): Refusal {
  const names = [...columns.values()]
    .map(({ name }) => name)
    .filter((name) => /^[\p{L}_][\w\p{L} .-]{0,29}$/u.test(name));
  const shown = names.slice(0, MAX_FIELDS_SHOWN).map(quoted).join(', ');
  const look = shown
    ? `data with the fields ${shown}${names.length > MAX_FIELDS_SHOWN ? ' and more' : ''}`
    : 'bare values';
  return new Refusal(`${file} has no username or email column or field. It looks like ${look}. ${ACCEPTED}`);
}
