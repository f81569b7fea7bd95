import { DEVICE_CODE, TOKEN_EXCHANGE } from '../../platform/config/built-ins.ts';
import type { Client } from '../../platform/config/types.ts';
import { type Diagnosis, listed } from './explanation.ts';
import { Names } from './names.ts';
import type { Refused } from './refused.ts';
import { noScopeLeft, shownName, wrongResource } from './rights.ts';
import { nearestUri, shownUri } from './uris.ts';

const GRANT_TYPES = [
  'authorization_code',
  'refresh_token',
  'client_credentials',
  'password',
  TOKEN_EXCHANGE,
  DEVICE_CODE,
];

function wrongUri({ params }: Refused, client: Client, name: 'redirect_uri' | 'post_logout_redirect_uri'): Diagnosis {
  const sent = params[name];
  const known = client[`${name}s`];
  const near = sent === undefined ? undefined : nearestUri(sent, known);
  return {
    reason: `the ${name} is not one of the client's ${name}s${near ? `; of it and the nearest, ${near.clause}` : ''}`,
    asked: sent && shownUri(sent),
    expected: near ? shownUri(near.uri) : listed(known.map(shownUri)),
    fix: `Have the app send the expected URI exactly, or add its own to \`${name}s\` of the client ${client.client_id}.`,
  };
}

function wrongGrant({ route, params }: Refused, client: Client): Diagnosis {
  const implied = route === '/device/authorize' ? DEVICE_CODE : 'authorization_code';
  const type = route === '/token' ? (params.grant_type ?? '') : implied;
  const expected = listed(client.grant_types);
  if (GRANT_TYPES.includes(type)) {
    const fix = `Add ${type} to \`grant_types\` of the client ${client.client_id}.`;
    return { reason: 'the client may not use this grant type', asked: type, expected, fix };
  }
  const meant = GRANT_TYPES.find((one) => one.endsWith(`:${type}`)) ?? new Names(GRANT_TYPES).nearest(type);
  return {
    reason: `there is no such grant type${meant ? `; did you mean ${meant}?` : ''}`,
    asked: meant ? type : shownName(type),
    expected,
    fix: "Have the app send a `grant_type` that is in the client's `grant_types`.",
  };
}

function wrongOrigin({ origin }: Refused, client: Client | undefined): Diagnosis {
  const ofRedirects = client?.redirect_uris.map((uri) => new URL(uri).origin) ?? [];
  const allowed = new Set([...(client?.allowed_origins ?? []), ...ofRedirects].filter((one) => one !== 'null'));
  return {
    reason: 'the request came from a web origin that the client does not allow (CORS)',
    asked: origin === 'null' ? 'null, as from a file or a sandboxed frame' : shownUri(origin),
    expected: listed([...allowed]),
    fix: "Add the page's origin to the client's `allowed_origins`.",
  };
}

/** Where a request asks for what its client's entry does not allow. */
export function diagnoseRequest(refused: Refused): Diagnosis | undefined {
  const { reason, error, client, params } = refused;
  // This reason quotes a header, so it must never be stored as it is.
  if (reason.startsWith('origin ')) return wrongOrigin(refused, client);
  if (!client) return undefined;
  if (reason.startsWith('post_logout_redirect_uri not')) return wrongUri(refused, client, 'post_logout_redirect_uri');
  // /par reports it under another error code.
  const unregistered = reason.startsWith('redirect_uri did not match');
  const forCode = /^requested response_type is not allowed/.test(reason) || unregistered;
  if (forCode && !client.grant_types.includes('authorization_code')) return wrongGrant(refused, client);
  if (unregistered) return wrongUri(refused, client, 'redirect_uri');
  if (reason.endsWith('code redirect_uri mismatch')) {
    return {
      reason: 'the redirect_uri is not the one that the code was issued for',
      asked: shownUri(params.redirect_uri ?? ''),
      expected: `the same as at /authorize, which is one of ${listed(client.redirect_uris.map(shownUri))}`,
      fix: 'Send /token the very `redirect_uri` that was sent to /authorize.',
    };
  }
  if (error === 'unauthorized_client' || error === 'unsupported_grant_type') return wrongGrant(refused, client);
  if (error === 'invalid_target' && /among the client's apis|absolute URI|fragment/.test(reason)) {
    return wrongResource(refused, client);
  }
  return reason.startsWith('ask for a scope') ? noScopeLeft(refused, client) : undefined;
}
