// Programs send two requests far more often than all others: client credentials and introspection. Their plain,
// successful form is answered here, without Koa or the provider. All else goes on, so every refusal has one source.
import { once } from 'node:events';
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Services } from '../../core/services.ts';
import { introspect } from '../../core/tokens/introspection.ts';
import type { Client } from '../../platform/config/types.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { settledOf } from '../request.ts';
import { noteCall } from '../usage.ts';
import { clientTokens } from './client-token.ts';
import { authenticate, looksPlain, peekForm } from './plain-request.ts';

type Form = Map<string, string>;

interface Route {
  fields: string[];
  takes(form: Form): boolean;
  grant?: string;
  answer(client: Client, form: Form, req: IncomingMessage): Promise<object | undefined>;
}

function routesOf(services: Services): Map<string | undefined, Route> {
  const token: Route = {
    fields: ['client_id', 'grant_type', 'scope', 'resource'],
    takes: (form) => form.get('grant_type') === 'client_credentials',
    grant: 'client_credentials',
    answer: clientTokens(services),
  };
  const introspection: Route = {
    fields: ['client_id', 'token', 'token_type_hint'],
    takes: (form) => form.has('token'),
    async answer(client, form, req) {
      const finding = introspect(services, client.client_id, form.get('token') ?? '');
      const found = await finding.catch(() => undefined);
      if (!found || 'inactive' in found) {
        settledOf(req).introspection = finding;
        return undefined;
      }
      noteCall(services, client, found);
      return found;
    },
  };
  return new Map([
    ['/token', token],
    ['/introspect', introspection],
  ]);
}

async function tryRoute(services: Services, route: Route, req: IncomingMessage): Promise<object | undefined> {
  // A body that came with its headers is there by the next microtask.
  await undefined;
  if (req.readableLength === 0) await once(req, 'readable');
  const form = peekForm(req, route.fields);
  const caller = form && route.takes(form) && (await authenticate(services, req, form.get('client_id')));
  if (!caller) return undefined;
  const { client, secretHash } = caller;
  const answer = await route.answer(client, form, req);
  if (!answer) return undefined;
  services.usage.noteSecret(client.client_id, secretHash);
  Object.assign(exchangeOf({ req }), { client: client.client_id, grant: route.grant });
  return answer;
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

export function answeringDirectly(services: Services, app: RequestListener): RequestListener {
  const routes = routesOf(services);
  return async (req, res) => {
    const route = routes.get(req.url);
    if (!route || !looksPlain(req)) return app(req, res);
    exchangeOf({ req }).route = req.url;
    // The app meets the same fault, and answers and logs it.
    const answer = await tryRoute(services, route, req).catch(() => undefined);
    if (req.destroyed || res.headersSent) return;
    return answer ? send(res, answer) : app(req, res);
  };
}
