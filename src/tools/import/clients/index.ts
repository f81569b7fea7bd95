import { MAX_CLIENTS, TOO_MANY_CLIENTS } from '../../../platform/config/rules/clients.ts';
import { LITERAL_TAG } from '../../../platform/config/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';
import { escapeMatches } from '../../../platform/text/escape.ts';
import { counted } from '../../../platform/text/wording.ts';
import { isObject } from '../readers/row.ts';
import { openTexts } from '../readers/text.ts';
import { readAuthelia } from './authelia.ts';
import { readDex } from './dex.ts';
import { type Draft, type Entry, type Note, type Reading, Reference } from './draft.ts';
import { readTree } from './file.ts';
import { type ClientSection, findClients, type Source } from './find.ts';
import { fit, tidied } from './fit.ts';
import { readKeycloak } from './keycloak.ts';

export interface Imported {
  source: Source;
  clients: Entry[];
  notes: Note[];
  left_out: { client_id: string; reason: string }[];
}

function unknownFile(file: string, tree: unknown): Refusal {
  const keys = isObject(tree) ? tree : {};
  const looks =
    'issuer' in keys && 'storage' in keys
      ? "looks like Dex's config, and has no staticClients"
      : 'issuer' in keys && 'clients' in keys
        ? "looks like Grantor's own config"
        : 'users' in keys
          ? 'looks like a file of users, which `grantor users import` reads'
          : 'has no clients in a form that Grantor knows';
  return new Refusal(
    `${file} ${looks}. Give a Keycloak export of realms or of a client, ` +
      "Dex's config with staticClients, or Authelia's with identity_providers.oidc.clients.",
  );
}

async function read(paths: string[], realm: string | undefined): Promise<Reading & { source: Source }> {
  const found: ClientSection[] = [];
  for (const path of paths) {
    for (const text of await openTexts(path)) {
      const tree = await readTree(text);
      const parts = findClients(tree);
      if (parts.length === 0) throw unknownFile(text.file, tree);
      for (const part of parts) found.push(part);
    }
  }
  const [source = 'Keycloak', other] = new Set(found.map((one) => one.source));
  if (other) throw new Refusal(`These are files of ${source} and of ${other}. Import one product at a time.`);
  const parts = found.map(({ part }) => part);
  if (source === 'Keycloak') return { source, ...readKeycloak(parts, realm) };
  if (realm !== undefined) throw new Refusal(`--realm is for Keycloak, and this is the config of ${source}.`);
  const readings = parts.map(source === 'Dex' ? readDex : readAuthelia);
  return { source, drafts: readings.flatMap(({ drafts }) => drafts), notes: readings.flatMap(({ notes }) => notes) };
}

/** Ids such as `a-b` and `a.b` lead to the same name, and one client's secret must not open another. */
function separateVariables(drafts: Draft[]): void {
  const taken = new Set<string>();
  for (const { entry } of drafts) {
    const secret = entry.client_secret;
    if (!(secret instanceof Reference) || !secret.fallback) continue;
    const name = secret.variable;
    for (let number = 2; taken.has(secret.variable); number++) secret.variable = `${name}_${number}`;
    taken.add(secret.variable);
  }
}

/** Reads another server's clients as entries of `clients`. It needs no config and no database. */
export async function importClients(paths: string[], realm?: string): Promise<Imported> {
  const { source, drafts, notes } = await read(paths, realm);
  if (drafts.filter(({ leftOut }) => !leftOut).length > MAX_CLIENTS)
    throw new Refusal(`The export ${TOO_MANY_CLIENTS}.`);
  const ids = new Set<string>();
  for (const draft of drafts) {
    if (ids.has(draft.id)) draft.leftOut ??= 'An earlier client has the same id.';
    if (!draft.leftOut) await fit(draft);
    if (!draft.leftOut) ids.add(draft.id);
  }
  const kept = drafts.filter(({ leftOut }) => !leftOut);
  separateVariables(kept);
  return {
    source,
    clients: kept.map(({ entry }) => tidied(entry)),
    notes: [...notes, ...kept.flatMap((draft) => draft.notes)],
    left_out: drafts.flatMap(({ id, leftOut }) => (leftOut ? [{ client_id: id, reason: leftOut }] : [])),
  };
}

/** What no version of YAML takes for anything but text. */
const PLAIN = /^(?!(true|false|null|yes|no|on|off|y|n)$)[a-z][\w./@-]*(:[\w./@-]+)*$/i;
/** What would end a comment, or what an editor may drop or change. */
const UNSEEN = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\u00a0\ufeff\ufffe\uffff]/gu;
const LABELS = { weaker: 'WEAKER', todo: 'To do', dropped: 'Not carried over' };

function scalar(value: unknown): string {
  const json = escapeMatches(JSON.stringify(value), UNSEEN);
  if (typeof value !== 'string') return json;
  if (value.includes('${')) return `${LITERAL_TAG} ${json}`;
  return PLAIN.test(value) ? value : json;
}

function linesOf(entry: Entry): string[] {
  return Object.entries(entry).flatMap(([key, value]) => {
    if (!Array.isArray(value)) return [`${key}: ${scalar(value)}`];
    if (value.length > 1 && key.endsWith('_uris')) return [`${key}:`, ...value.map((item) => `  - ${scalar(item)}`)];
    return [`${key}: [${value.map(scalar).join(', ')}]`];
  });
}

const comment = ({ kind, message }: Note): string => `# ${LABELS[kind]}: ${escapeMatches(message, UNSEEN)}`;

/** The notes are comments, so that they go wherever the entries are pasted. */
export function toYaml({ clients, notes }: Imported): string {
  const notesOn = new Map<string | undefined, Note[]>();
  for (const note of notes) notesOn.set(note.client_id, [...(notesOn.get(note.client_id) ?? []), note]);
  const entries = clients.flatMap((entry) => {
    const id = entry.client_id instanceof Reference ? entry.client_id.toJSON() : entry.client_id;
    const lines = linesOf(entry).map((line, index) => (index === 0 ? `- ${line}` : `  ${line}`));
    return [...(notesOn.get(id) ?? []).map(comment), ...lines].map((line) => `  ${line}`);
  });
  return [...(notesOn.get(undefined) ?? []).map(comment), 'clients:', ...entries, ''].join('\n');
}

/** For the terminal, while the entries go to a file. */
export function reportOf({ source, clients, notes, left_out }: Imported): string[] {
  return [
    ...left_out.map(({ client_id, reason }) => `Left out: ${client_id || 'a client with no id'}: ${reason}`),
    ...notes.map(({ kind, client_id, message }) => [LABELS[kind], client_id, message].filter(Boolean).join(': ')),
    `Read ${counted(clients.length, 'client')} from ${source}, with ${counted(notes.length, 'note')}.`,
  ];
}
