import { urlOf } from '../../platform/http/issuer.ts';
import { text } from '../../platform/text/catalogue.ts';
import type { LoginRequest } from '../login/steps.ts';
import { linkTo } from '../pages/blocks.ts';
import type { Link } from '../pages/frame.ts';
import { linkToApp } from '../pages/pages.ts';
import type { WebServices } from '../services.ts';

const PURPOSE = 'login to go back to';
/** Anyone can have a link stored. A longer request is not kept, and its link leads to the app instead. */
const MAX_REQUEST_LENGTH = 10 * 1024;

/** The login's request, for when the account exists. */
export function requestAfterwards({ login }: LoginRequest): string {
  const query = new URLSearchParams(login.request);
  const prompts = (query.get('prompt') ?? '').split(' ').filter((prompt) => prompt && prompt !== 'create');
  query.delete('prompt');
  if (prompts.length > 0) query.set('prompt', prompts.join(' '));
  return query.toString();
}

/** For a mailed link to carry. It is sealed like the login itself, as it can hold an ID token. */
export function sealRequest(step: LoginRequest): string {
  const request = requestAfterwards(step);
  const short = `${new URLSearchParams({ client_id: step.login.client.client_id })}`;
  return step.services.sealer.seal(request.length > MAX_REQUEST_LENGTH ? short : request, PURPOSE).toString('base64');
}

/** Starts the login again from which a link was asked for. /authorize checks it afresh, so this is no open redirect. */
export async function wayBack({ config, clients, sealer }: WebServices, sealedRequest = ''): Promise<Link> {
  const query = new URLSearchParams(sealer.open(Buffer.from(sealedRequest, 'base64'), PURPOSE)?.toString());
  const client = await clients.find(query.get('client_id'));
  if (client && query.has('response_type')) {
    return {
      href: urlOf(config.issuer, `/authorize?${query}`),
      text: text('action.sign_in_to_app', { app: client.client_name }),
    };
  }
  return linkToApp(client) ?? linkTo({ config }, '/account', 'action.sign_in');
}
