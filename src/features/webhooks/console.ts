import { readWebhookStates, type WebhookState } from '../../core/audit/webhook-states.ts';
import type { SignedInRequest } from '../../web/account/gate.ts';
import { show } from '../../web/console/frame.ts';
import { type Cell, card, table, tag, twoLines, when } from '../../web/console/widgets.ts';

const STATUS = {
  ok: tag({ text: 'Working', tone: 'good' }),
  failing: tag({ text: 'Failing', tone: 'bad' }),
  new: tag({ text: 'Starting' }),
};

function rowOf(state: WebhookState, events: string[]): Cell[] {
  return [
    twoLines({ first: state.origin, second: state.id }),
    events.join(', '),
    twoLines({ first: STATUS[state.status], second: state.reason ?? '' }),
    String(state.waiting),
    String(state.dropped),
    state.delivered_at ? when(state.delivered_at) : 'Never',
  ];
}

export async function showWebhooks(request: SignedInRequest): Promise<void> {
  const { db, config } = request.services;
  const states = await readWebhookStates(db, config.webhooks);
  const list = table({
    head: ['Endpoint', 'Events', 'Status', 'Waiting', 'Given up', 'Last delivery'],
    rows: states.map((state, at) => rowOf(state, config.webhooks[at]?.events ?? [])),
    empty: 'There are no webhooks. Add one under webhooks in the config file.',
  });
  show(request, {
    title: 'Webhooks',
    intro: 'The apps that are sent audit events. A delivery that fails is tried again by itself.',
    content: [card({ content: [list] })],
  });
}
