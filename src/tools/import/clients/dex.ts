import { DEVICE_CODE } from '../../../platform/config/built-ins.ts';
import type { GrantType } from '../../../platform/config/types.ts';
import { Draft, type Reading, Reference } from './draft.ts';
import type { Fields } from './fields.ts';

const USUAL_GRANTS: GrantType[] = ['authorization_code', 'password', DEVICE_CODE, 'refresh_token'];
/** Dex's device flow redirects to this path of its own, which a client has to list. */
const isDeviceCallback = (uri: string): boolean => /^(\/[^/]+)*\/device\/callback$/.test(uri);

function readIdentity(draft: Draft, client: Fields): void {
  const { entry } = draft;
  const [idEnv, secretEnv] = [client.text('idEnv'), client.text('secretEnv')];
  entry.client_id = client.text('id') ?? (idEnv ? new Reference(idEnv) : '');
  entry.client_name = client.text('name');
  // Dex checks the secret of a public client too, if it has one.
  if (secretEnv) entry.client_secret = new Reference(secretEnv);
  else if (client.has('secret') || !client.flag('public')) draft.setSecret(client.text('secret'));
  const variables = [idEnv, secretEnv].filter(Boolean);
  if (variables.length > 0) draft.note('todo', `Set ${variables.join(' and ')} for Grantor, as for Dex.`);
}

function readClient(draft: Draft, client: Fields, config: Fields): void {
  const { entry } = draft;
  readIdentity(draft, client);
  const oauth2 = config.map('oauth2');
  const uris = client.texts('redirectURIs');
  const anyLoopback = client.flag('public') && uris.length === 0;
  entry.redirect_uris = anyLoopback
    ? ['http://localhost', 'http://127.0.0.1']
    : uris.filter((uri) => !isDeviceCallback(uri));
  if (anyLoopback)
    draft.note('todo', 'Dex took any loopback URI. Grantor takes any port, but add the path that the app uses.');
  entry.post_logout_redirect_uris = client.texts('postLogoutRedirectURIs');
  entry.backchannel_logout_uri = client.text('backchannelLogoutURI');
  entry.allowed_origins = config.map('web').texts('allowedOrigins');

  const enabled = oauth2.has('grantTypes') ? oauth2.texts('grantTypes') : USUAL_GRANTS;
  const usable: [GrantType, boolean][] = [
    ['authorization_code', entry.redirect_uris.length > 0],
    ['password', oauth2.has('passwordConnector')],
    [DEVICE_CODE, anyLoopback || uris.some(isDeviceCallback)],
    ['refresh_token', true],
    ['client_credentials', !draft.isPublic && !client.flag('public')],
  ];
  entry.grant_types = usable.filter(([grant, can]) => can && enabled.includes(grant)).map(([grant]) => grant);
  entry.consent = !oauth2.flag('skipApprovalScreen');
  entry.require_pkce = oauth2.map('pkce').flag('enforce');
  entry.roles = client.map('clientCredentialsClaims').texts('groups');

  const peers = client.texts('trustedPeers');
  if (peers.length > 0) {
    draft.note(
      'dropped',
      `trustedPeers: ${peers.join(', ')} can get no ID token for this client. Give them an API in common.`,
    );
  }
  const connectors = client.texts('allowedConnectors');
  if (connectors.length > 0) draft.closeBehindRole(`allowedConnectors let in only users of ${connectors.join(', ')}`);
  if (client.has('mfaChain')) draft.neededSecondFactor('mfaChain');
  else if (config.map('mfa').has('defaultMFAChain')) draft.neededSecondFactor('defaultMFAChain');
  draft.noteUnread('settings', client.unread());
}

export function readDex(config: Fields): Reading {
  const oauth2 = config.map('oauth2');
  const lost = [
    ...oauth2.texts('grantTypes').filter((grant) => ![...USUAL_GRANTS, 'client_credentials'].includes(grant)),
    ...oauth2.texts('responseTypes').filter((type) => type !== 'code'),
  ];
  return {
    drafts: config.maps('staticClients').map((client) => new Draft((draft) => readClient(draft, client, config))),
    notes:
      lost.length > 0 ? [{ kind: 'dropped', message: `These flows are not carried over: ${lost.join(', ')}.` }] : [],
  };
}
