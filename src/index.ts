import type { RequestListener } from 'node:http';
import type { Logger } from 'pino';
import type { Address } from './platform/config/address.ts';
import { refuseDemoSecrets } from './platform/config/demo.ts';
import { ConfigError, type Problem } from './platform/config/problems.ts';
import { basePath, belowIssuer } from './platform/http/issuer.ts';
import { type ConfigInput, parseConfig } from './server/config.ts';
import { Server } from './server/server.ts';

export { type Address, ConfigError, type ConfigInput, type Problem };

export interface ServerOptions {
  /** Unset: JSON lines on standard output, at `log_level`. */
  logger?: Logger;
}

export interface GrantorServer {
  /** A `node:http` listener. It answers 503 before `start`, and from the call of `stop` on. */
  readonly handler: RequestListener;
  /** Where it listens while it runs, with the port that was chosen for a port of 0. */
  readonly addresses: Address[];
  /** Resolves once it serves. It waits for a database that is not there yet, until `stop` is called. */
  start(): Promise<void>;
  /** Waits up to 7 seconds for the requests in flight, those through `handler` too, and then closes all that it opened. */
  stop(): Promise<void>;
}

/** Checks a config in the shape of the file. No port, database or folder is opened until `start`. */
export async function createServer(input: ConfigInput, { logger }: ServerOptions = {}): Promise<GrantorServer> {
  const config = await parseConfig(input);
  refuseDemoSecrets(config);
  const server = new Server(config, { logger });
  return {
    handler: mountable(config.issuer, server.handler),
    get addresses() {
      return server.addresses;
    },
    start: () => server.start(),
    stop: () => server.stop(),
  };
}

/** oidc-provider builds URLs from the mount path that Express notes, which behind a proxy may not be the issuer's. */
function mountable(issuer: string, handler: RequestListener): RequestListener {
  const base = basePath(issuer);
  return (req, res) => {
    if ('originalUrl' in req) {
      Object.assign(req, { baseUrl: base, originalUrl: base + belowIssuer(base, req.url ?? '') });
    }
    handler(req, res);
  };
}
