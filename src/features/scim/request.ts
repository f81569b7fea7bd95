import { timingSafeEqual } from 'node:crypto';
import type { Context } from 'koa';
import { identify } from '../../core/audit/actor.ts';
import type { Services } from '../../core/services.ts';
import type { Upstream } from '../../core/upstreams/connector.ts';
import { isMapping } from '../../platform/config/cursor.ts';
import { hashSecret } from '../../platform/config/secrets.ts';
import { NO_SUCH_ADDRESS } from '../../platform/http/causes.ts';
import { exchangeOf, networkOf } from '../../platform/http/exchange.ts';
import { Failure } from '../../platform/http/failure.ts';
import { InvalidFields, readJson } from '../../web/api/problems.ts';
import { ScimError, WRONG_SCIM_TOKEN } from './causes.ts';
import { parseFilter } from './filter.ts';
import { MAX_PAGE, type Query } from './reading.ts';
import { type Resource, type ResourceType, valueIn } from './schemas.ts';
import { readSelection, type Selection } from './selection.ts';
import { invalid } from './values.ts';

const JSON_TYPE = /^application\/(scim\+)?json\s*(;\s*charset="?utf-8"?\s*)?$/i;

/** The upstream of the URL, if the caller has its token. Wrong ones are counted as wrong client secrets are. */
export function authenticate(ctx: Context, { config, secretGuesses }: Services): Upstream {
  const upstream = config.upstreams.find(({ id }) => id === ctx.params.upstream);
  const token = upstream?.scim_token;
  if (!token) throw new Failure(404, 'not_found', NO_SUCH_ADDRESS());
  const sent = /^Bearer +(\S+)$/i.exec(ctx.get('Authorization'))?.[1];
  const client = `scim:${upstream.id}`;
  const isRight = (): boolean => timingSafeEqual(hashSecret(sent ?? ''), hashSecret(token));
  if (sent === undefined || !secretGuesses.guess(networkOf(exchangeOf(ctx).ip), client, isRight)) {
    throw new Failure(401, 'invalid_token', WRONG_SCIM_TOKEN(), { headers: { 'WWW-Authenticate': 'Bearer' } });
  }
  identify({ client });
  return upstream;
}

export async function readBody(ctx: Context): Promise<Resource> {
  const body = await readJson(ctx, JSON_TYPE).catch((error: unknown) => {
    throw error instanceof InvalidFields ? new ScimError('invalidSyntax', error.message) : error;
  });
  if (!isMapping(body)) throw new ScimError('invalidSyntax', 'The body must be a JSON object.');
  return body;
}

/** `params` is a URL's query, or the body of a search. */
function textIn(params: Resource, name: string): string | undefined {
  const items = [valueIn(params, name) ?? []].flat();
  if (items.some((item) => typeof item === 'object')) throw invalid(name, 'must be text');
  return items.join() || undefined;
}

function numberIn(params: Resource, name: string, least: number, most: number, unset: number): number {
  const text = textIn(params, name);
  if (text !== undefined && !/^-?\d+$/.test(text)) throw invalid(name, 'must be a whole number');
  return Math.min(most, Math.max(least, Number(text ?? unset)));
}

export function selectionIn(type: ResourceType, params: Resource): Selection {
  return readSelection(type, textIn(params, 'attributes'), textIn(params, 'excludedAttributes'));
}

/** RFC 7644 3.4.2.4: a number that is out of range counts as the nearest that is in it. */
export function queryIn(type: ResourceType, params: Resource): Query {
  const filter = textIn(params, 'filter');
  return {
    filter: filter === undefined ? undefined : parseFilter(type, filter),
    startIndex: numberIn(params, 'startIndex', 1, Number.MAX_SAFE_INTEGER, 1),
    count: numberIn(params, 'count', 0, MAX_PAGE, 100),
    selection: selectionIn(type, params),
  };
}
