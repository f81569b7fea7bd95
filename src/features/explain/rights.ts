import type { JWTPayload } from 'jose';
import { allowedScopes, audiencesOf } from '../../core/tokens/scope.ts';
import type { Diagnosis } from '../../platform/cause.ts';
import { ADMIN_API } from '../../platform/config/built-ins.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { listed } from '../../platform/text/wording.ts';
import { lookupOf } from './lookup.ts';
import type { Refused } from './refused.ts';
import { nearestUri, shownUri } from './uris.ts';

const MAX_SCOPES = 8;

/** A name that the config does not know is shown only if it reads like one. */
export function shownName(name: string): string {
  return name.length <= 24 && /^[a-z]+([:._,/-][a-z]+)*$/i.test(name) ? name : '(not kept)';
}

function shownScope(config: Config, scope: string): string {
  return lookupOf(config).scopes.nearest(scope) ? scope : shownName(scope);
}

/** Why a client does not get a scope, and what to do. Undefined if it may have it. */
function barToScope(config: Config, client: Client, scope: string): [string, string] | undefined {
  const meant = lookupOf(config).scopes.nearest(scope);
  const owners = [...config.apis.values()].filter((api) => api.scopes.has(scope));
  if (meant !== scope && owners.length === 0) {
    const hint = scope.includes(',') ? '; separate scopes with spaces' : meant ? `; did you mean ${meant}?` : '';
    return [`no API has the scope ${shownScope(config, scope)}${hint}`, "Correct it, or add it to an API's `scopes`."];
  }
  const [owner] = owners;
  if (owner && !owners.some((api) => client.apis.includes(api.id))) {
    return [`${scope} is a scope of ${owner.id}`, `Add ${owner.id} to \`apis\` of the client ${client.client_id}.`];
  }
  if (!(client.scope?.includes(scope) ?? owner?.id !== ADMIN_API.id)) {
    return [`the client may not have ${scope}`, `Add ${scope} to \`scope\` of the client ${client.client_id}.`];
  }
  if (scope === 'offline_access' && !client.grant_types.includes('refresh_token')) {
    return ['offline_access needs refresh tokens', "Add refresh_token to the client's `grant_types`."];
  }
  return undefined;
}

const scopesOf = ({ params }: Refused): string[] => params.scope?.split(' ').filter(Boolean) ?? [];

export function noScopeLeft(refused: Refused, client: Client): Diagnosis {
  const { config } = refused;
  const scopes = scopesOf(refused).slice(0, MAX_SCOPES);
  const [reason, fix] = scopes.map((scope) => barToScope(config, client, scope)).find(Boolean) ?? [
    'the request has no scope that the client may have for this API',
    'Send `scope`, such as openid, and the `resource` that it belongs to.',
  ];
  const expected = listed(allowedScopes(config, client, audiencesOf(config, client), 'any user'));
  return { reason, asked: listed(scopes.map((scope) => shownScope(config, scope))), expected, fix };
}

export function wrongResource({ config, params }: Refused, client: Client): Diagnosis {
  const sent = params.resource ?? params.audience ?? '';
  const expected = listed(audiencesOf(config, client));
  if (config.apis.has(sent)) {
    const fix = `Add ${sent} to \`apis\` of the client ${client.client_id}.`;
    return { reason: "the API is not among the client's apis", asked: sent, expected, fix };
  }
  const fix = "Correct the app's `resource`, or define the API under `apis` and add it to the client's `apis`.";
  return { ...unknownApi(config, sent), expected, fix };
}

export function unknownApi(config: Config, sent: string): Pick<Diagnosis, 'reason' | 'asked'> {
  const meant = lookupOf(config).apis.nearest(sent);
  const hint = meant ? `; the nearest is ${meant}, and ${nearestUri(sent, [meant])?.clause}` : '';
  return { reason: `no API has this id${hint}`, asked: /[:/]/.test(sent) ? shownUri(sent) : shownName(sent) };
}

/** A 403 for a valid token: the role or key that kept a scope or a role out of it. */
export function lackingRight(refused: Refused, client: Client, claims: JWTPayload): Diagnosis {
  const { config, params } = refused;
  const api = config.apis.get(String(claims.aud));
  const held = String(claims.scope).split(' ').filter(Boolean);
  const roles = [claims.roles ?? []].flat().map(String);
  const grant = (role = 'ROLE'): string => `Run \`grantor users add-role ${claims.sub} ${role}\` and get a new token`;
  const scope = scopesOf(refused).find((one) => !held.includes(one));

  if (scope === undefined) {
    const wanted = params.role?.split(' ').slice(0, MAX_SCOPES) ?? [];
    const hidden = api?.roles && !wanted.some((role) => api.roles?.includes(role));
    const give = claims.gid ? `${grant(shownName(wanted[0] ?? 'ROLE'))}.` : "Add the role to the client's `roles`.";
    return {
      reason: 'the token has none of the roles that the proxy asks for',
      asked: `a token with the roles: ${listed(roles)}`,
      expected: `one of ${listed(wanted.map(shownName))}`,
      fix: hidden ? `Add the role to \`roles\` of the API ${api.id}, whose tokens carry only those.` : give,
    };
  }

  const needed = api?.scopes.get(scope)?.roles ?? [];
  let bar = barToScope(config, client, scope);
  if (needed.length > 0 && !claims.gid && !client.scope?.includes(scope)) {
    bar ??= [
      "a client's own token gets it only by name",
      `Add ${scope} to \`scope\` of the client ${client.client_id}.`,
    ];
  }
  if (needed.length > 0 && claims.gid && !needed.some((role) => roles.includes(role))) {
    const fix = `${grant(needed[0])} that asks for it, or change \`roles\` of that scope.`;
    bar ??= [`it needs one of the roles ${listed(needed)}, and the token shows none`, fix];
  }
  const [why, fix] = bar ?? [
    'it was not granted when the token was issued',
    `Have the app ask for ${scope} in \`scope\`.`,
  ];
  const expected = shownScope(config, scope);
  return {
    reason: `the token lacks the scope ${expected}: ${why}`,
    asked: `a token with: ${listed(held)}`,
    expected,
    fix,
  };
}
