import { LITERAL_TAG } from '../../../platform/config/syntax.ts';
import { escapeMatches } from '../../../platform/text/escape.ts';
import { counted } from '../../../platform/text/wording.ts';
import { type Entry, type Note, Reference } from './draft.ts';
import type { Imported } from './index.ts';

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
