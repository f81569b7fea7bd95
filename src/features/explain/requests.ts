import {
  API_NOT_ALLOWED,
  GRANT_NOT_ALLOWED,
  NO_SCOPE_LEFT,
  ORIGIN_NOT_ALLOWED,
  OTHER_REDIRECT_URI,
  RESPONSE_TYPE_NOT_ALLOWED,
  UNKNOWN_GRANT_TYPE,
  UNREGISTERED_LOGOUT_URI,
  UNREGISTERED_REDIRECT_URI,
} from '../../oauth/causes.ts';
import type { Diagnosis } from '../../platform/cause.ts';
import { DEVICE_CODE, TOKEN_EXCHANGE } from '../../platform/config/built-ins.ts';
import type { Client } from '../../platform/config/types.ts';
import { listed } from '../../platform/text/wording.ts';
import { Names } from './lookup.ts';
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
  const { cause, client, params } = refused;
  // Its reason quotes a header, so it must never be stored as it is.
  if (cause.is(ORIGIN_NOT_ALLOWED)) return wrongOrigin(refused, client);
  if (!client) return undefined;
  if (cause.is(UNREGISTERED_LOGOUT_URI)) return wrongUri(refused, client, 'post_logout_redirect_uri');
  const forCode = cause.is(RESPONSE_TYPE_NOT_ALLOWED, UNREGISTERED_REDIRECT_URI);
  if (forCode && !client.grant_types.includes('authorization_code')) return wrongGrant(refused, client);
  if (cause.is(UNREGISTERED_REDIRECT_URI)) return wrongUri(refused, client, 'redirect_uri');
  if (cause.is(OTHER_REDIRECT_URI)) {
    return {
      ...cause.diagnose(),
      reason: 'the redirect_uri is not the one that the code was issued for',
      asked: shownUri(params.redirect_uri ?? ''),
      expected: `the same as at /authorize, which is one of ${listed(client.redirect_uris.map(shownUri))}`,
    };
  }
  if (cause.is(GRANT_NOT_ALLOWED, UNKNOWN_GRANT_TYPE)) return wrongGrant(refused, client);
  if (cause.is(API_NOT_ALLOWED)) return wrongResource(refused, client);
  return cause.is(NO_SCOPE_LEFT) ? noScopeLeft(refused, client) : undefined;
}
