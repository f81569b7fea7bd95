// RFC 9728: the document from which a client that knows only an API's address learns where to get a token for it.
import type { IncomingMessage } from 'node:http';
import type { Answer } from './answer.ts';

export interface ResourceMetadata {
  resource: string;
  authorization_servers: string[];
  bearer_methods_supported: string[];
  [member: string]: unknown;
}

/** Members to add to the document, such as `scopes_supported`. */
export type FurtherMetadata = { readonly [member: string]: unknown };

const WELL_KNOWN = '/.well-known/oauth-protected-resource';

export function metadataOf(
  resource: string,
  issuers: readonly string[],
  further: FurtherMetadata = {},
): ResourceMetadata {
  // Through JSON, so that it shares nothing with the caller's objects and an undefined member replaces nothing.
  const members: FurtherMetadata = JSON.parse(JSON.stringify(further));
  return { resource, authorization_servers: [...issuers], bearer_methods_supported: ['header'], ...members };
}

/** Section 3.1: the well-known part goes between the host and the path. */
export function metadataUrlOf(resource: string): string {
  const { origin, pathname, search } = new URL(resource);
  return origin + WELL_KNOWN + (pathname === '/' ? '' : pathname) + search;
}

/** Gives what answers a request for the document, from any origin, and nothing for another request. */
export function metadataServer(document: ResourceMetadata): (req: IncomingMessage) => Answer | undefined {
  // Clients differ on whether a path keeps its closing slash.
  const bare = (path: string): string => path.replace(/\/$/, '');
  const path = bare(new URL(metadataUrlOf(document.resource)).pathname);
  const body = Buffer.from(JSON.stringify(document));
  const open = { 'Access-Control-Allow-Origin': '*' };

  return (req): Answer | undefined => {
    // Express and koa-mount cut a mount path from `url`.
    const target = 'originalUrl' in req && typeof req.originalUrl === 'string' ? req.originalUrl : (req.url ?? '');
    if (!target.startsWith(path) || bare(target.split('?', 1)[0] ?? '') !== path) return undefined;
    if (req.method === 'OPTIONS') {
      const allowed = { 'Access-Control-Allow-Methods': 'GET', 'Access-Control-Allow-Headers': '*, Authorization' };
      return { status: 204, headers: { ...open, ...allowed, 'Access-Control-Max-Age': '3600' }, body: Buffer.alloc(0) };
    }
    if (req.method !== 'GET' && req.method !== 'HEAD') return undefined;
    const about = { 'Content-Type': 'application/json', 'Content-Length': `${body.length}` };
    return { status: 200, headers: { ...open, ...about, 'Cache-Control': 'max-age=300' }, body };
  };
}
