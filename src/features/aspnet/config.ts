import { z } from 'zod';
import type { FeatureConfig, Settings } from '../../platform/config/check.ts';
import type { Cursor } from '../../platform/config/cursor.ts';
import { hasCredentials } from '../../platform/config/rules/clients.ts';
import { text } from '../../platform/config/schema/values.ts';

const keys = {
  aspnet_compat: z
    .strictObject({ client_id: text.describe('The public client, with the password grant, that such apps count as.') })
    .optional()
    .describe("Serves apps written for ASP.NET Web API 2's /Token and /api/Account. Unset: off."),
};

declare module '../../platform/config/types.ts' {
  interface Config extends Settings<typeof keys> {}
}

export const config: FeatureConfig<typeof keys> = { keys, check };

function check(file: Cursor): void {
  const place = file.at('aspnet_compat').at('client_id');
  if (place.text === undefined) return;
  const client = file
    .at('clients')
    .items()
    .find((one) => one.at('client_id').text === place.text);
  if (!client) {
    place.refuse('is not the client_id of any of clients');
    return;
  }
  if (hasCredentials(client)) {
    place.refuse('must name a public client, with no client_secret, jwks or jwks_uri: these apps send no credentials');
  }
  if (![...client.at('grant_types').texts()].some(([type]) => type === 'password')) {
    place.refuse('must name a client that has password in its grant_types');
  }
  if (client.at('tls_client_certificate_bound_access_tokens').isOn) {
    place.refuse(
      'must name a client without tls_client_certificate_bound_access_tokens: these apps have no certificate',
    );
  }
  if (client.at('dpop_bound_access_tokens').isOn) {
    place.refuse('must name a client without dpop_bound_access_tokens: these apps send no proof');
  }
}
