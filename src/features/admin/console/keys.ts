import { ensureKeys, revokeKey, rotateKeys } from '../../../core/keys/rotation.ts';
import { type KeySummary, summarizeKeys } from '../../../core/keys/summary.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { type AdminGate, hrefOf, namedIn, notFound, show, toSegment } from '../../../web/console/frame.ts';
import { type Cell, card, code, table, tag, twoLines, utc } from '../../../web/console/widgets.ts';
import { linkButton, rowLink } from '../../../web/pages/blocks.ts';
import { type ActionForm, addActionForm } from './action-form.ts';
import { timeline } from './timeline.ts';

const ROUTE = '/admin/keys';
const TONES = { active: 'good', next: 'accent', retired: undefined } as const;

async function keysOf({ services }: SignedInRequest): Promise<KeySummary[]> {
  return summarizeKeys(await ensureKeys(services, services.config.keys), services.config.keys);
}

function nextChange({ rotates_at, removed_at }: KeySummary): string {
  if (removed_at) return `Published until ${utc(removed_at)}`;
  return rotates_at ? `Signs until ${utc(rotates_at)}` : 'Signs after the next rotation';
}

async function showKeys(request: SignedInRequest): Promise<void> {
  const keys = await keysOf(request);
  const revokeHref = ({ kid }: KeySummary) => hrefOf(request, `${ROUTE}/${toSegment(kid)}/revoke`);
  const row = (key: KeySummary): Cell[] => [
    twoLines({ first: code({ text: key.kid }), second: key.algorithm }),
    tag({ text: key.state, tone: TONES[key.state] }),
    twoLines({ first: nextChange(key), second: `Created ${utc(key.created_at)}` }),
    rowLink({ href: revokeHref(key), text: 'Revoke', label: `Revoke ${key.kid}` }),
  ];
  const list = table({ head: ['Key', 'State', 'Schedule', 'Action'], rows: keys.map(row), empty: 'No keys yet.' });
  show(request, {
    title: 'Signing keys',
    intro: 'A key is published before it signs, and stays so for a while after.',
    action: linkButton({ href: hrefOf(request, `${ROUTE}/rotate`), text: 'Rotate now' }),
    content: [
      card({ heading: 'Timeline', content: [timeline(keys, request.services.config.keys)] }),
      card({ content: [list] }),
    ],
  });
}

async function rotate(request: SignedInRequest): Promise<ActionForm> {
  const { services, fields } = request;
  const unknown = (await keysOf(request)).find(({ state, known_at }) => state === 'next' && known_at > new Date());
  const warning = unknown ? ` Until ${utc(unknown.known_at)} an API may lack the next key, and refuse new tokens.` : '';
  return {
    title: 'Rotate the keys?',
    text: `The next key signs from now on. Tokens that are already out stay valid.${warning}`,
    checkbox: unknown && { name: 'force', label: 'Force it all the same', checked: false },
    button: 'Rotate keys',
    back: ROUTE,
    done: 'rotated',
    act: () => rotateKeys(services, services.config.keys, fields.has('force')),
  };
}

async function revoke(request: SignedInRequest): Promise<ActionForm> {
  const { services } = request;
  const key = (await keysOf(request)).find(({ kid }) => kid === namedIn(request));
  if (!key) throw notFound('key');
  return {
    title: `Revoke the ${key.state} ${key.algorithm} key?`,
    text: `The key ${key.kid} is withdrawn, and with it every token that it signed. This is for a key that has leaked, and cannot be undone.`,
    button: 'Revoke key',
    danger: true,
    back: ROUTE,
    done: 'revoked',
    act: () => revokeKey(services, services.config.keys, key.kid),
  };
}

export function addKeyPages(gate: AdminGate): void {
  gate.add(ROUTE, { get: showKeys });
  addActionForm(gate, `${ROUTE}/rotate`, rotate, { fresh: true });
  addActionForm(gate, `${ROUTE}/:name/revoke`, revoke, { fresh: true });
}
