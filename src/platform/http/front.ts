import type { IncomingMessage, RequestListener } from 'node:http';
import type { Logger } from 'pino';
import { TARGET_NOT_A_PATH } from './causes.ts';
import { beginExchange } from './exchange.ts';
import { Failure, sendProblem } from './failure.ts';
import { basePath, belowIssuer } from './issuer.ts';

/** Koa's URL parser takes any other target for a full URL, or throws. */
const ORIGIN_FORM = /^\/[\x21\x22\x24-\x7e\x80-\x9f\xa1-\xff]*$/;

export interface FrontOptions {
  callerOf(req: IncomingMessage): string | undefined;
  /** May throw a `Failure` or `Unavailable`. */
  serve: RequestListener;
}

/** What every request passes first. */
export function front(issuer: string, log: Logger, site: FrontOptions): RequestListener {
  const base = basePath(issuer);
  return (req, res) => {
    beginExchange(req, res, site.callerOf(req), log);
    res.setHeader('X-Content-Type-Options', 'nosniff');
    try {
      if (!req.url || !ORIGIN_FORM.test(req.url)) {
        throw new Failure(400, 'invalid_request', TARGET_NOT_A_PATH());
      }
      req.url = belowIssuer(base, req.url);
      site.serve(req, res);
    } catch (error) {
      sendProblem(req, res, error);
    }
  };
}
