import { bareRequestId } from '../../core/audit/request-id.ts';
import { isOwnClient } from '../../core/clients/own-client.ts';
import { findUserById } from '../../core/users/user.ts';
import { Refusal } from '../../platform/refusal.ts';
import { formAt, type SignedInRequest } from '../../web/account/gate.ts';
import { type AdminGate, hrefOf, show, toSegment, userRoute } from '../../web/console/frame.ts';
import { alert, bar, type Cell, card, code, facts, link, note, utc } from '../../web/console/widgets.ts';
import { adviceFor, appLabel } from '../../web/console/wording.ts';
import { type Html, rowLink } from '../../web/pages/blocks.ts';
import { type Explanation, findExplanation, isRequestId } from './table.ts';
import { explainToken } from './token.ts';

const ROUTE = '/admin/explain';

function clientCell(request: SignedInRequest, id: string): Cell {
  if (isOwnClient(id)) return appLabel(request.services.config, id);
  return link({ href: hrefOf(request, `/admin/clients/${toSegment(id)}`), text: id });
}

async function userCell(request: SignedInRequest, id: string): Promise<Cell> {
  const user = await findUserById(request.services.db, id);
  return user ? link({ href: hrefOf(request, userRoute(id)), text: user.username }) : `${id} (no such user now)`;
}

async function factsOf(request: SignedInRequest, found: Partial<Explanation>): Promise<Html> {
  const { reason, asked, expected, fix, at, route, status, error, client_id, user_id } = found;
  const all: [string, Cell | undefined][] = [
    ['Why', reason],
    ['Sent', asked && code({ text: asked })],
    ['Expected', expected && code({ text: expected })],
    ['What to do', fix && adviceFor(request.user, fix)],
    ['Request', [route, status, error].filter(Boolean).join(' · ')],
    ['Request id', found.request_id && code({ text: found.request_id })],
    ['When', at && utc(at)],
    ['Client', client_id && clientCell(request, client_id)],
    ['User', user_id && (await userCell(request, user_id))],
  ];
  return facts({ facts: all.flatMap(([name, cell]): [string, Cell][] => (cell ? [[name, cell]] : [])) });
}

async function answerTo(request: SignedInRequest, pasted: string): Promise<Html> {
  if (pasted === '') return alert({ text: 'Paste a request id or a token first.' });
  if (!isRequestId(pasted)) {
    const found = await explainToken(request.services, pasted);
    return card({
      heading: `The token is ${found.active ? 'active' : 'not active'}`,
      content: [await factsOf(request, found)],
    });
  }
  let found: Explanation | undefined;
  try {
    found = await findExplanation(request.services.db, pasted);
  } catch (error) {
    if (error instanceof Refusal) return alert({ text: error.message });
    throw error;
  }
  const href = hrefOf(request, '/admin/audit', {
    request: found?.request_id ?? bareRequestId(pasted),
  });
  const text = 'The request was not refused, or its reason is no longer kept. A new one can take a moment to arrive.';
  return card({
    heading: found ? 'The request was refused' : 'No refusal has this id',
    action: rowLink({ href, text: 'Events', label: 'Events of this request' }),
    content: [found ? await factsOf(request, found) : note({ text })],
  });
}

/** The box is posted and always comes back empty, so a token reaches no URL and no page. */
function showBox(request: SignedInRequest, ...answer: Html[]): void {
  const controls = [{ name: 'subject', label: 'Request id or token' }];
  show(request, {
    title: 'Explain',
    intro: 'Why a request was refused, or why a token is or is not active. A token is neither stored nor shown.',
    content: [card({ content: [bar({ ...formAt(request, ROUTE), controls, button: 'Find out why' })] }), ...answer],
  });
}

export function addExplainPage(gate: AdminGate): void {
  gate.add(ROUTE, {
    needs: 'view',
    get: showBox,
    post: async (request) => showBox(request, await answerTo(request, request.fields.get('subject')?.trim() ?? '')),
  });
}
