import { isStranger } from '../../../core/clients/clients.ts';
import { type Listed, lookUpClient } from '../../../core/clients/listing.ts';
import { blockClient, deleteClient, unblockClient } from '../../../core/clients/managed/changes.ts';
import type { StoredClient } from '../../../core/clients/store.ts';
import type { Client } from '../../../platform/config/types.ts';
import type { SignedInRequest } from '../../../web/account/gate.ts';
import { type AdminGate, hrefOf, namedIn, notFound, toSegment } from '../../../web/console/frame.ts';
import { card, code, facts } from '../../../web/console/widgets.ts';
import { type Html, rowLink, rows } from '../../../web/pages/blocks.ts';
import { addActionForm } from './action-form.ts';

export const CLIENTS = '/admin/clients';

export function clientRoute(id: string, step = ''): string {
  return `${CLIENTS}/${toSegment(id)}${step && `/${step}`}`;
}

export async function clientIn(request: SignedInRequest): Promise<Listed> {
  const found = await lookUpClient(request.services.db, request.services.config, namedIn(request));
  if (!found) throw notFound('client');
  return found;
}

const ENDS =
  'Its tokens and the consents given to it end for good, but an API that checks tokens offline takes them until they expire.';
const ACTIONS = {
  block: { verb: 'Block', text: `It is refused until it is unblocked. ${ENDS}`, done: 'blocked', act: blockClient },
  unblock: {
    verb: 'Unblock',
    text: 'It can get tokens again. Its users have to sign in to it anew.',
    done: 'unblocked',
    act: unblockClient,
  },
  delete: { verb: 'Delete', text: `${ENDS} This cannot be undone.`, done: 'client-deleted', act: deleteClient },
} as const;

function wayBackIn(step: string, client: Client): string {
  if (step === 'delete' && isStranger(client))
    return ' The app can introduce itself again. A blocked id stays refused.';
  return step === 'block' && client.origin === 'registered'
    ? ' The app can register again under a new id, unless client_registration.open is false.'
    : '';
}

export function actionsCard(request: SignedInRequest, { client_id, blocked_at }: StoredClient): Html {
  const list = ([blocked_at ? 'unblock' : 'block', 'delete'] as const).map((step) => {
    const { verb, text } = ACTIONS[step];
    const href = hrefOf(request, clientRoute(client_id, step));
    return {
      title: `${verb} the client`,
      lines: [text],
      action: rowLink({ href, text: verb, label: `${verb} client` }),
    };
  });
  return card({ heading: 'Access', content: [rows({ rows: list })] });
}

export function addClientActions(gate: AdminGate): void {
  for (const [step, { verb, text, done, act }] of Object.entries(ACTIONS)) {
    addActionForm(gate, `${CLIENTS}/:name/${step}`, async (request) => {
      const { client, row } = await clientIn(request);
      const [id, isDeletion] = [client.client_id, step === 'delete'];
      return {
        title: `${verb} this client?`,
        text: text + wayBackIn(step, client),
        details: facts({ facts: [['Id', code({ text: id })]] }),
        obstacle: row ? undefined : 'This client comes from the config file, and is changed there.',
        button: `${verb} client`,
        danger: isDeletion,
        back: clientRoute(id),
        done,
        act: () => act(request.services, id),
        after: isDeletion ? () => CLIENTS : undefined,
      };
    });
  }
}
