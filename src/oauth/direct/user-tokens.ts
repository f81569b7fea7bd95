// The grants that give a user's tokens. Each finds, judges and stores with the functions that the provider's hooks call.
import type { IncomingMessage } from 'node:http';
import type { Services } from '../../core/services.ts';
import { idTokenClaims, userTokenClaims } from '../../core/tokens/claims.ts';
import { findCode, redeemCode } from '../../core/tokens/codes.ts';
import { admitGrant, type Inactive, type LiveGrant, type StoredGrant } from '../../core/tokens/grants.ts';
import { findRefreshToken, useRefreshToken } from '../../core/tokens/refresh-tokens.ts';
import { allowedScopes, audiencesOf } from '../../core/tokens/scope.ts';
import { epochSeconds } from '../../platform/clock.ts';
import { isPublic } from '../../platform/config/built-ins.ts';
import type { Client, GrantType } from '../../platform/config/types.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { grantRecord } from '../grant-record.ts';
import { grantByPassword, keepPasswordGrant } from '../grants/password.ts';
import { passesPkce } from '../internals.ts';
import { settledOf } from '../request.ts';
import { noteToken } from '../usage.ts';
import { plainTerms } from './client-token.ts';
import type { Form, Route } from './route.ts';
import type { Signer } from './signer.ts';

interface Issue {
  type: GrantType;
  live: LiveGrant;
  nonce?: string;
  /** Commits what the answer stands on. Undefined if a racer was first. */
  store(): Promise<{ refreshToken?: string } | undefined>;
}

export function userGrants(services: Services, signer: Signer): [GrantType, Route][] {
  const { config, db } = services;

  /** The client's own unbound grant for one API, if the request asks for nothing else than all that it has. */
  async function plainGrant(
    req: IncomingMessage,
    client: Client,
    form: Form,
    found: StoredGrant | Inactive,
  ): Promise<LiveGrant | undefined> {
    if ('inactive' in found) return undefined;
    const { clientId, binding, audiences, scopes } = found.grant;
    const [aud = '', other] = audiences;
    if (clientId !== client.client_id || binding || other || !audiencesOf(config, client).includes(aud))
      return undefined;
    const scope = scopes.join(' ');
    if ((form.get('resource') ?? aud) !== aud || (form.get('scope') ?? scope) !== scope) return undefined;
    const live = await admitGrant(services, found);
    if (!('inactive' in live)) return live;
    settledOf(req).refusal = live;
    return undefined;
  }

  /** The tokens are signed while the commit is made, and go nowhere unless it is. */
  async function answer(req: IncomingMessage, { type, live, nonce, store }: Issue): Promise<object | undefined> {
    const { client, grant, user } = live;
    const [aud = ''] = grant.audiences;
    const allowed = allowedScopes(config, client, [aud], user);
    const scopes = grant.scopes.filter((one) => allowed.includes(one));
    const scope = scopes.join(' ');
    const named = grant.idTokenClaims.filter((name) => grantRecord(config, live).openid.claims.includes(name));
    const [stored, access_token, id_token] = await Promise.all([
      store(),
      signer.accessToken(
        client,
        { sub: user.id, aud, scope },
        userTokenClaims(config, client, aud, new Set(scopes), live),
      ),
      scopes.includes('openid')
        ? signer.idToken(client, { ...idTokenClaims(config, live, scopes, named), nonce })
        : undefined,
    ]);
    if (!stored) return undefined;
    exchangeOf({ req }).user = user.id;
    const tokens = { access_token, expires_in: client.access_ttl, id_token, refresh_token: stored.refreshToken };
    const body = { ...tokens, scope, token_type: 'Bearer' };
    noteToken(services, client, type, aud, body);
    return body;
  }

  const refresh: Route = {
    fields: ['grant_type', 'refresh_token', 'scope', 'resource'],
    take: (client, form, req) => async () => {
      const token = form.get('refresh_token') ?? '';
      const found = await findRefreshToken(db, config, token);
      const live = 'state' in found && found.state !== 'spent' && (await plainGrant(req, client, form, found));
      if (!live) return undefined;
      const store = async () => {
        const refreshToken = await useRefreshToken(db, config, live, token);
        return refreshToken ? { refreshToken } : undefined;
      };
      return answer(req, { type: 'refresh_token', live, store });
    },
  };

  const code: Route = {
    fields: ['grant_type', 'code', 'code_verifier', 'redirect_uri', 'resource'],
    take: (client, form, req) => async () => {
      const sent = form.get('code') ?? '';
      const found = await findCode(db.shared, sent);
      if ('inactive' in found || found.used) return undefined;
      const { exp, nonce, redirectUri, codeChallenge, codeChallengeMethod, dpopJkt } = JSON.parse(found.payload);
      if (!(exp > epochSeconds()) || dpopJkt || !redirectUri || form.get('redirect_uri') !== redirectUri)
        return undefined;
      if (!passesPkce(form.get('code_verifier'), codeChallenge, codeChallengeMethod)) return undefined;
      const live = await plainGrant(req, client, form, found);
      if (!live) return undefined;
      return answer(req, { type: 'authorization_code', live, nonce, store: () => redeemCode(db, config, live, sent) });
    },
  };

  const password: Route = {
    fields: ['grant_type', 'username', 'password', 'scope', 'resource'],
    take(client, form, req) {
      const [name, secret] = [form.get('username'), form.get('password')];
      const terms = plainTerms(config, client, form, 'any user');
      // A public client's guesses are counted by its browser's cookies too.
      if (!name || !secret || !terms || isPublic(client)) return undefined;
      return async () => {
        const live = await grantByPassword(services, { req }, { name, password: secret, client }, terms);
        return answer(req, { type: 'password', live, store: () => keepPasswordGrant(services, live) });
      };
    },
  };

  return [
    ['refresh_token', refresh],
    ['authorization_code', code],
    ['password', password],
  ];
}
