import { Refusal } from '../refusal.ts';
import { secretMatches } from './secrets.ts';
import type { Config } from './types.ts';

const DEMO_SECRETS = ['demo-web-secret', 'demo-job-secret', 'demo-api-secret'];

/** The demo's secrets are published, so nothing but `grantor dev` may run with them. */
export function refuseDemoSecrets(config: Config): void {
  const lines = [...config.clients.values()]
    .filter((client) => DEMO_SECRETS.some((secret) => secretMatches(client, secret)))
    .map(
      ({ client_id }) =>
        `The client ${client_id} has a demo secret, which anyone can look up. ` +
        'Replace its client_secret with one from `grantor clients new-secret`.',
    );
  if (lines.length > 0) throw new Refusal(lines.join('\n'));
}
