import { connectionOf } from '../../../core/clients/connection.ts';
import type { Client, Config } from '../../../platform/config/types.ts';
import { type Cell, card, code, facts, inline, note } from '../../../web/console/widgets.ts';

const SECRET = 'The app also needs its secret, which is never shown here. client_secret_post works too.';

export function connectionCard(config: Config, client: Client) {
  const rows = connectionOf(config, client).map(({ label, value }): [string, Cell] => [
    label,
    inline({ cells: [value].flat().map((text) => code({ text })) }),
  ]);
  return card({
    heading: 'Values for the app',
    content: [facts({ facts: rows }), ...(client.secret_hashes.length > 0 ? [note({ text: SECRET })] : [])],
  });
}
