/// <reference types="node" preserve="true" />
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { type Duplex, Readable } from 'node:stream';
import { type Answer, answerTo } from './answer.ts';
import type { Auth } from './auth.ts';
import { type Credentials, parseAuthorization } from './credentials.ts';
import { Judge } from './judge.ts';
import { metadataOf, metadataServer, metadataUrlOf, type ResourceMetadata } from './metadata.ts';
import {
  checkOptions,
  checkRule,
  checkUpgradeRule,
  type GuardOptions,
  type Rule,
  type UpgradeRule,
} from './options.ts';
import { GuardError, missingToken } from './refusal.ts';
import { continueOnRead, drainRefused } from './upload.ts';
import { expirySignal, refuseUpgrade, upgradeCredentials } from './websocket.ts';

export type { Auth } from './auth.ts';
export type { ResourceMetadata } from './metadata.ts';
export type { GuardOptions, RefusalHook, Replacement, Rule, UpgradeRule } from './options.ts';
export { type GuardCause, GuardError, type Problem, type RefusalCode } from './refusal.ts';

/** As much of Koa's context as the guard uses, so that nobody needs Koa's types. */
export interface KoaContext {
  req: IncomingMessage;
  res: ServerResponse;
  originalUrl: string;
  state: object;
  status: number;
  body: unknown;
  set(headers: Record<string, string>): void;
}

export type KoaMiddleware = (ctx: KoaContext, next: () => Promise<unknown>) => Promise<void>;
export type NodeMiddleware = (req: IncomingMessage, res: ServerResponse, next: () => void) => Promise<void>;

export interface Upgrade<A = Auth> {
  auth: A;
  /** The subprotocol to answer with, if the token came as one. */
  protocol: string | undefined;
  /** Aborts when the token expires. */
  expired: AbortSignal;
}

type Mandatory = { optional?: false };

export interface Guard {
  /** Sets `ctx.state.auth`. */
  koa(rule?: Rule): KoaMiddleware;
  /** Sets `req.auth`. It calls `next` only to let a request in, so it suits plain `node:http` too. */
  express(rule?: Rule): NodeMiddleware;
  /** Checks a bearer token, or throws a `GuardError`. With no request, a bound token is always refused. */
  verify(token: string | undefined, rule?: Rule & Mandatory): Promise<Auth>;
  verify(token: string | undefined, rule: Rule): Promise<Auth | undefined>;
  /** For a server's `upgrade` event. On a refusal it answers, closes the socket and gives `undefined`. */
  upgrade(req: IncomingMessage, socket: Duplex, rule?: UpgradeRule & Mandatory): Promise<Upgrade | undefined>;
  upgrade(req: IncomingMessage, socket: Duplex, rule: UpgradeRule): Promise<Upgrade<Auth | undefined> | undefined>;
  /** `server.on('checkContinue', guard.checkContinue(app))` refuses an upload before it is sent. */
  checkContinue(handler: RequestListener): RequestListener;
  /** The API's RFC 9728 document. */
  metadata(): ResourceMetadata;
}

async function* holdOpen(body: Buffer, until: Promise<void>): AsyncGenerator<Buffer> {
  yield body;
  await until;
}

/** Does no I/O until the first token comes. */
export function createGuard(options: GuardOptions): Guard {
  checkOptions(options);
  const { onRefusal, audience, resourceMetadata } = options;
  const judge = new Judge(options);
  const further = typeof resourceMetadata === 'object' ? resourceMetadata : {};
  const document = metadataOf(audience, [options.issuer].flat(), further);
  const metadataUrl = resourceMetadata ? metadataUrlOf(audience) : undefined;
  const serveMetadata = resourceMetadata ? metadataServer(document) : undefined;

  function directed(error: unknown, { scopes }: Rule): unknown {
    if (metadataUrl && error instanceof GuardError) error.directions = { metadataUrl, scopes };
    return error;
  }

  function refuse(error: unknown, rule: Rule, req: IncomingMessage): Promise<Answer> {
    return answerTo(directed(error, rule), req, onRefusal);
  }

  function admit(given: Credentials | undefined, rule: Rule, req?: IncomingMessage): Promise<Auth | undefined> {
    if (given) return judge.admit(given, rule, req);
    return rule.optional ? Promise.resolve(undefined) : Promise.reject(missingToken());
  }

  function koa(rule: Rule = {}): KoaMiddleware {
    checkRule(rule);
    return async (ctx, next) => {
      if (!('originalUrl' in ctx.req)) Object.assign(ctx.req, { originalUrl: ctx.originalUrl });
      const served = serveMetadata?.(ctx.req);
      if (served) {
        ctx.status = served.status;
        ctx.body = served.body;
        ctx.set(served.headers);
        return;
      }
      try {
        Object.assign(ctx.state, {
          auth: await admit(parseAuthorization(ctx.req.headers.authorization), rule, ctx.req),
        });
      } catch (error) {
        const { status, headers, body } = await refuse(error, rule, ctx.req);
        const drained = drainRefused(ctx.req, ctx.res);
        ctx.status = status;
        ctx.body = drained ? Readable.from(holdOpen(body, drained)) : body;
        ctx.set(headers);
        return;
      }
      await next();
    };
  }

  function express(rule: Rule = {}): NodeMiddleware {
    checkRule(rule);
    return async (req, res, next) => {
      const served = serveMetadata?.(req);
      if (served) {
        if (!res.headersSent) res.writeHead(served.status, served.headers).end(served.body);
        return;
      }
      try {
        Object.assign(req, { auth: await admit(parseAuthorization(req.headers.authorization), rule, req) });
      } catch (error) {
        const { status, headers, body } = await refuse(error, rule, req);
        // Something else, such as a time limit, may have answered meanwhile.
        if (res.headersSent) return;
        const drained = drainRefused(req, res);
        res.writeHead(status, headers).write(body);
        if (drained) await drained;
        res.end();
        return;
      }
      next();
    };
  }

  function verify(token: string | undefined, rule?: Rule & Mandatory): Promise<Auth>;
  function verify(token: string | undefined, rule: Rule): Promise<Auth | undefined>;
  function verify(token: string | undefined, rule: Rule = {}): Promise<Auth | undefined> {
    checkRule(rule);
    return admit(token ? { scheme: 'Bearer', token } : undefined, rule).catch((error: unknown) => {
      throw directed(error, rule);
    });
  }

  async function admitUpgrade(
    req: IncomingMessage,
    socket: Duplex,
    rule: UpgradeRule,
  ): Promise<Upgrade<Auth | undefined> | undefined> {
    // Node takes its own listener off an upgraded socket, and a reset would then end the process.
    socket.on('error', () => socket.destroy());
    try {
      const { credentials, protocol } = upgradeCredentials(req, rule.query ?? false);
      const auth = await admit(credentials, rule, req);
      return socket.destroyed ? undefined : { auth, protocol, expired: expirySignal(socket, auth?.expiresAt) };
    } catch (error) {
      refuseUpgrade(socket, await refuse(error, rule, req));
      return undefined;
    }
  }

  function upgrade(req: IncomingMessage, socket: Duplex, rule?: UpgradeRule & Mandatory): Promise<Upgrade | undefined>;
  function upgrade(req: IncomingMessage, socket: Duplex, rule: UpgradeRule): ReturnType<typeof admitUpgrade>;
  function upgrade(req: IncomingMessage, socket: Duplex, rule: UpgradeRule = {}): ReturnType<typeof admitUpgrade> {
    checkUpgradeRule(rule);
    return admitUpgrade(req, socket, rule);
  }

  return { koa, express, verify, upgrade, checkContinue: continueOnRead, metadata: () => structuredClone(document) };
}
