import { AsyncLocalStorage } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import type { Context } from 'koa';
import { type Client as ClientModel, errors, type KoaContextWithOIDC, Provider } from 'oidc-provider';
import { isStranger } from '../core/clients/clients.ts';
import type { Introduction } from '../core/clients/strangers/metadata.ts';
import type { Inactive, LiveGrant } from '../core/tokens/grants.ts';
import type { introspect } from '../core/tokens/introspection.ts';
import type { User } from '../core/users/user.ts';
import type { Cause } from '../platform/cause.ts';
import type { Presented } from '../platform/certificates/presented.ts';
import { isPublic } from '../platform/config/built-ins.ts';
import type { Client } from '../platform/config/types.ts';
import { UNKNOWN_CLIENT } from './causes.ts';
import type { PlatformJwt } from './workloads/assertion.ts';

/** What the provider's hooks and adapters hand to each other during one request. */
interface RequestState {
  /** The app that a page of ours is for, where the provider does not see the request. */
  client?: Client;
  /** The user of the browser's session. */
  user?: User;
  /** The grant that a code or token led to, or that is about to be made. */
  live?: LiveGrant;
  /** In a token exchange, who acts for the user. */
  act?: { sub: string; act: unknown };
  /** The stored session: the cookie that finds it, and what the provider's record lacks of its sign-in. */
  session?: { cookie: string; epoch: number; upstream?: string; payload: string };
  /** As read with it, and not yet admitted. */
  userOfSession?: User;
  /** This request's use of it has been written. */
  sessionUsed?: boolean;
  sessionSaved?: boolean;
  /** The hash of the secret that the client proved, and the API of the token that it is given. */
  secretHash?: Buffer;
  audience?: string;
  /** What a workload showed in place of a secret. */
  platformJwt?: PlatformJwt;
  /** What is kept of a registration. */
  introduction?: Introduction;
  /** The look at a metadata document that this request has had. */
  document?: { id: string; client: Promise<Client | undefined> };
  /** The client certificate or why there is none, and what `client_certificates.ca_file` says of it. */
  presented?: Presented | Cause;
  certificateVerdict?: 'good' | Cause;
  /** Why an adapter or a hook found nothing. The provider itself only learns that it did. */
  inactive?: Cause;
  /** What the provider caught and answered. */
  error?: unknown;
  /** The provider had nowhere to send that error, and left the answer to us. */
  unanswered?: boolean;
}

export function stateOf(ctx: Pick<Context, 'state'>): RequestState {
  return ctx.state;
}

/** What `direct/` found out before it handed a request on, and what must not be done twice. */
interface Settled {
  wrongSecret?: true;
  /** Why a grant's user may not be in. Finding that out may have ended the grant. */
  refusal?: Inactive;
  /** What a grant threw, or a store while an assertion was marked. */
  fault?: unknown;
  introspection?: ReturnType<typeof introspect>;
}

const settled = new WeakMap<IncomingMessage, Settled>();

export function settledOf(req: IncomingMessage): Settled {
  const found = settled.get(req) ?? {};
  settled.set(req, found);
  return found;
}

/** The request whose client is being authenticated. The provider's hooks for that are not told. */
export const authenticating = new AsyncLocalStorage<Context>();

/** For adapters, which are not given the request. */
export function currentRequest(): KoaContextWithOIDC {
  const { ctx } = Provider;
  if (!ctx) throw new Error('This needs a request of oidc-provider');
  return ctx;
}

/** The client that each of the provider's was made from, for the hooks that cannot await. */
export const clientsByModel = new WeakMap<ClientModel, Client>();

/** The client that the provider has identified, if it has got that far. */
export function identifiedClient(ctx: Context): Client | undefined {
  return clientsByModel.get(ctx.oidc?.client);
}

/** Whether a request that authenticates as this client says anything of who sent it. */
export function isAccountable(client: Client): boolean {
  return !isPublic(client) && !isStranger(client);
}

export function clientOf(ctx: KoaContextWithOIDC): Client {
  const client = identifiedClient(ctx);
  if (!client)
    throw oauthError(errors.InvalidClient, UNKNOWN_CLIENT({ reason: 'client not found' }), 'client is invalid');
  return client;
}

/** For a step that the provider reaches only with a grant. */
export function liveGrantOf(ctx: KoaContextWithOIDC): LiveGrant {
  const { live } = stateOf(ctx);
  if (!live) throw new Error(`The route ${ctx.oidc.route} went on with no grant`);
  return live;
}

/** The provider refuses repeated parameters, so this is a string or missing. */
export function textParam({ oidc }: KoaContextWithOIDC, name: string): string | undefined {
  const value = oidc.params?.[name];
  return typeof value === 'string' ? value : undefined;
}

const causes = new WeakMap<Error, Cause>();

/** For code that runs inside the provider, which sends only errors of its own kinds back to the app. */
export function oauthError<Kind extends errors.OIDCProviderError>(
  kind: new (description: string) => Kind,
  cause: Cause,
  description = cause.description,
): Kind {
  const error = new kind('');
  if (description) error.error_description = description;
  causes.set(error, cause);
  return error;
}

export function invalidScope(cause: Cause, asked: Iterable<string>): errors.InvalidScope {
  const error = new errors.InvalidScope(cause.message, [...asked].join(' '));
  causes.set(error, cause);
  return error;
}

/** Undefined for an error that the provider made itself. */
export function ownCauseOf(error: Error): Cause | undefined {
  return causes.get(error);
}
