import { ensureKeys, revokeKey, rotateKeys } from '../../../core/keys/rotation.ts';
import { type KeySummary, summarizeKeys } from '../../../core/keys/schedule.ts';
import { inSeconds } from '../../../platform/clock.ts';
import type { KeySettings } from '../../../platform/config/types.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { type AdminGate, forAdmins, hrefOf, namedIn, notFound, show, toSegment } from '../../../web/console/frame.ts';
import { type Cell, card, code, table, tag, twoLines, utc } from '../../../web/console/widgets.ts';
import { type Html, linkButton, rowLink, template } from '../../../web/pages/blocks.ts';
import { type ActionForm, addActionForm } from './action-form.ts';

const LANE = 46;
const TOP = 24;

interface Drawing {
  height: number;
  now: number;
  from: string;
  to: string;
  lanes: { label: string; y: number; spans: { x: number; width: number; look: string }[] }[];
}

/** Positions are percentages, so the drawing fills any width while its text keeps its size. */
const drawing = template<Drawing>(`
<svg class="drawing" width="100%" height="<%= it.height %>" role="img" aria-label="When each key is published and signs. The table below has the dates.">
<line class="now" x1="<%= it.now %>%" x2="<%= it.now %>%" y1="16" y2="<%= it.height - 22 %>"/>
<text x="<%= it.now %>%" y="11" text-anchor="middle">Now</text>
<% for (const { label, y, spans } of it.lanes) { %><text class="label" x="0" y="<%= y + 12 %>"><%= label %></text>
<rect class="track" x="0" y="<%= y + 24 %>" width="100%" height="2"/>
<% for (const span of spans) { %><rect class="<%= span.look %>" x="<%= span.x %>%" y="<%= y + 18 %>" width="<%= span.width %>%" height="14" rx="3"/><% } } %>
<text x="0" y="<%= it.height - 4 %>"><%= it.from %></text><text x="100%" y="<%= it.height - 4 %>" text-anchor="end"><%= it.to %></text>
</svg>
<p class="legend"><span class="first">Signs</span><span class="faint">Only published</span></p>`);

/** What has yet to happen is drawn as the schedule has it. */
function lifeOf(
  key: KeySummary,
  keys: KeySummary[],
  settings: KeySettings,
): Record<'born' | 'from' | 'to' | 'gone', number> {
  const active = keys.find(({ state, algorithm }) => state === 'active' && algorithm === key.algorithm);
  const from = key.activated_at ?? key.retired_at ?? active?.rotates_at ?? key.known_at;
  const to = key.retired_at ?? key.rotates_at ?? inSeconds(settings.rotate_every, from);
  return { born: +key.created_at, from: +from, to: +to, gone: +(key.removed_at ?? inSeconds(settings.retain, to)) };
}

function timeline(keys: KeySummary[], settings: KeySettings): Html {
  const now = Date.now();
  const lives = keys.map((key) => ({ key, ...lifeOf(key, keys, settings) }));
  const first = Math.min(now, ...lives.map(({ born }) => born));
  const end = Math.max(now + 1, ...lives.map(({ gone }) => gone));
  // Room for the word "Now".
  const start = first - (end - first) / 20;
  const share = (length: number): number => Number(((100 * length) / (end - start)).toFixed(2));
  const span = (from: number, to: number, look: string) => ({
    x: share(from - start),
    width: Math.max(0, share(to - from)),
    look,
  });
  return drawing({
    height: TOP + LANE * keys.length + 20,
    now: share(now - start),
    from: utc(new Date(start)).slice(0, 10),
    to: utc(new Date(end)).slice(0, 10),
    lanes: lives.map(({ key, born, from, to, gone }, at) => ({
      label: `${key.algorithm} · ${key.state} · ${key.kid.slice(0, 8)}`,
      y: TOP + LANE * at,
      spans: [span(born, gone, 'faint'), span(from, to, 'first')],
    })),
  });
}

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
    forAdmins(request, rowLink({ href: revokeHref(key), text: 'Revoke', label: `Revoke ${key.kid}` })) ?? '',
  ];
  const list = table({ head: ['Key', 'State', 'Schedule', 'Action'], rows: keys.map(row), empty: 'No keys yet.' });
  show(request, {
    title: 'Signing keys',
    intro: 'A key is published before it signs, and stays so for a while after.',
    action: forAdmins(request, linkButton({ href: hrefOf(request, `${ROUTE}/rotate`), text: 'Rotate now' })),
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
