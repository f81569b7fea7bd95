import type { IncomingMessage, ServerResponse } from 'node:http';
import type Router from '@koa/router';
import type { Provider } from 'oidc-provider';
import type { Logger } from 'pino';
import type { ZodRawShape } from 'zod';
import type { Services } from '../core/services.ts';
import type { Logins } from '../oauth/interactions.ts';
import type { FeatureConfig } from '../platform/config/check.ts';
import type { Job } from '../platform/repeat.ts';
import type { Database, Queryable } from '../platform/store/database.ts';
import type { Gate, SignedInRequest } from './account/gate.ts';
import type { Operation } from './api/operation.ts';
import type { LoginRequest, LoginRouter } from './login/steps.ts';
import type { Html, Row } from './pages/blocks.ts';
import type { WebServices } from './services.ts';

/** Each folder of `features/` exports one from its `index.ts`, and `server/features.ts` lists them. */
export interface Feature<Keys extends ZodRawShape = Record<never, never>> {
  config?: FeatureConfig<Keys>;
  /** Its tables that have `expires_at`. */
  sweeps?: string[];
  /** Imports the rest of the feature, so that a command which only reads the list loads none of it. */
  start(host: Host): Promise<Started>;
}

export interface Host {
  db: Database;
  log: Logger;
  /** The services for the config and keys in force. They exist once all features have started. */
  now(): Services;
}

export interface Started {
  /** Called again for each config and each set of keys. */
  routes?(web: Web): void;
  jobs?: Job[];
  sections?: Sections;
  /** Before the server listens, and after each reload. Neither fails with it, so a job has to make up for a failure. */
  onConfig?(): Promise<void>;
  onSignOut?(): void;
  stop?(): Promise<void>;
}

/** Where a feature adds its routes. */
export interface Web {
  services: WebServices;
  router: Router;
  /** For the pages of a login. */
  steps: LoginRouter;
  /** For pages that need a signed-in user. */
  gate: Gate;
  logins: Logins;
  /** It is the Koa app too. What is added to it runs before all routes. */
  provider: Provider;
  /** By path, for a route that is called so often that Koa's cost matters. */
  shortcuts: Map<string, Shortcut>;
}

/** Runs before Koa. False if it has not answered, and the request then goes on to the routes. */
export type Shortcut = (req: IncomingMessage, res: ServerResponse) => Promise<boolean>;

/** What a feature adds to the pages and the API that all share. */
export interface Sections {
  /** Below the sign-in form. `error` is what the feature itself gave to `showSignIn`. */
  signIn?(request: LoginRequest, error: string | undefined): SignInOption[];
  /** On the account page, under "About you" and under "Security". */
  profile?(request: SignedInRequest): Row[] | Promise<Row[]>;
  security?(request: SignedInRequest): Row[] | Promise<Row[]>;
  console?: ConsoleSection[];
  /** Loaded by the first request that needs them. */
  adminApi?(): Promise<Operation[]>;
}

export interface SignInOption extends Html {
  /** What the browser may offer in the username field too. */
  autofill?: 'webauthn';
}

/** An entry of the console's menu. */
export interface ConsoleSection {
  text: string;
  route: string;
  /** An SVG path in a box of 24. */
  icon: string;
  /** For the overview's chart. */
  refusalsByHour?(db: Queryable, since: Date): Promise<{ hour: Date; count: number }[]>;
}
