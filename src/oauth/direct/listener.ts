// Nearly all requests that programs send are for tokens, or introspect one. Their plain, successful form is answered
// here, without Koa or the provider. All else goes on, so every refusal has one source.
import { once } from 'node:events';
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Provider } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { introspect } from '../../core/tokens/introspection.ts';
import type { Client } from '../../platform/config/types.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { Unavailable } from '../../platform/refusal.ts';
import { settledOf } from '../request.ts';
import { noteCall } from '../usage.ts';
import { CREDENTIAL_FIELDS, callerOf } from './caller.ts';
import { clientCredentials } from './client-token.ts';
import { looksPlain, peekForm } from './plain-request.ts';
import type { Route } from './route.ts';
import { signerFor } from './signer.ts';
import { userGrants } from './user-tokens.ts';

function introspection(services: Services): Route {
  return {
    fields: ['token', 'token_type_hint'],
    take(client, form, req) {
      const token = form.get('token');
      if (!token) return undefined;
      return async () => {
        const finding = introspect(services, client.client_id, token);
        const found = await finding.catch(() => undefined);
        if (!found || 'inactive' in found) {
          settledOf(req).introspection = finding;
          return undefined;
        }
        noteCall(services, client, found);
        return found;
      };
    },
  };
}

function mayGetBearerToken(client: Client, grant: string): boolean {
  const mustBind = client.dpop_bound_access_tokens || client.tls_client_certificate_bound_access_tokens;
  return !mustBind && client.grant_types.some((type) => type === grant);
}

function send(res: ServerResponse, answer: object): void {
  const body = JSON.stringify(answer);
  res.req.resume();
  res.appendHeader('Vary', 'Origin');
  res.writeHead(200, {
    'Cache-Control': 'no-store',
    'Content-Type': 'application/json; charset=utf-8',
    'Content-Length': Buffer.byteLength(body),
  });
  res.end(body);
}

export function answeringDirectly(services: Services, provider: Provider): RequestListener {
  const app = provider.callback();
  const signer = signerFor(services);
  const grants = new Map<string | undefined, Route>(
    signer && [['client_credentials', clientCredentials(services, signer)], ...userGrants(services, signer)],
  );
  const introspecting = introspection(services);

  async function tryDirectly(req: IncomingMessage): Promise<object | undefined> {
    // A body that came with its headers is there by the next microtask.
    await undefined;
    if (req.readableLength === 0) await once(req, 'readable');
    const form = peekForm(req);
    const grant = req.url === '/token' ? (form?.get('grant_type') ?? '') : undefined;
    const route = grant === undefined ? introspecting : grants.get(grant);
    if (!form || !route) return undefined;
    for (const name of form.keys())
      if (!route.fields.includes(name) && !CREDENTIAL_FIELDS.includes(name)) return undefined;

    const caller = await callerOf(services, provider, req, form, route);
    if (!caller || (grant !== undefined && !mayGetBearerToken(caller.client, grant))) return undefined;
    const answering = route.take(caller.client, form, req);
    // A password must not be tried twice, nor a store that is down be waited for again.
    const handOn = (fault: unknown): undefined => void Object.assign(settledOf(req), { fault });
    const proving = answering && caller.prove();
    const proven = await proving?.catch((fault: unknown) => (fault instanceof Unavailable ? handOn(fault) : undefined));
    if (!answering || !proven) return undefined;
    const answer = await answering().catch(handOn);
    if (!answer) return undefined;
    proven.noteUse();
    Object.assign(exchangeOf({ req }), { client: caller.client.client_id, grant });
    return answer;
  }

  return async (req, res) => {
    if ((req.url !== '/token' && req.url !== '/introspect') || !looksPlain(req)) return app(req, res);
    exchangeOf({ req }).route = req.url;
    // The app meets the same fault, and answers and logs it.
    const answer = await tryDirectly(req).catch(() => undefined);
    if (req.destroyed || res.headersSent) return;
    return answer ? send(res, answer) : app(req, res);
  };
}
