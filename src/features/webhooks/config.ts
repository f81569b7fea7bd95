import { hash } from 'node:crypto';
import { z } from 'zod';
import { EVENT_NAMES, type EventName } from '../../core/audit/names.ts';
import type { FeatureConfig, Settings } from '../../platform/config/check.ts';
import { parseUrl } from '../../platform/config/schema/urls.ts';
import { checkedText, list, oneOrMore } from '../../platform/config/schema/values.ts';
import { secretFault } from './signature.ts';

/** Each can cost every event a row. */
const MAX_WEBHOOKS = 100;

/** `*` stands for any run of characters, dots included. */
export function eventsMatching(pattern: string): EventName[] {
  const [first = '', ...parts] = pattern.split('*');
  const last = parts.pop();
  return EVENT_NAMES.filter((name) => {
    if (last === undefined) return name === first;
    let at = first.length;
    for (const part of parts) {
      const found = name.indexOf(part, at);
      if (found < 0) return false;
      at = found + part.length;
    }
    return name.startsWith(first) && name.slice(at).endsWith(last);
  });
}

function patternFault(pattern: string): string | undefined {
  if (eventsMatching(pattern).length > 0) return undefined;
  const kin = eventsMatching(`${pattern.toLowerCase().split('.')[0]?.replace(/s$/, '')}.*`);
  const choices = kin.length > 0 ? kin : new Set(EVENT_NAMES.map((name) => name.replace(/\..*/, '.*')));
  return `matches no audit event; use * or one of ${[...choices].join(', ')}`;
}

function urlFault(value: string): string | undefined {
  const url = parseUrl(value);
  if (!url || !/^https?:\/\/[^/]/.test(value)) return 'must be a URL such as https://app.example.com/hooks/grantor';
  if (url.username || url.password) return 'must have no user name or password; the signature proves the sender';
  return value.includes('#') ? 'must have no fragment; remove the # and what follows it' : undefined;
}

/** A hash, as a URL may hold a credential. */
const idFrom = (url: string): string => hash('sha256', url).slice(0, 12);

const webhook = z
  .strictObject({
    id: checkedText((id) => (/^[\w.-]{1,64}$/.test(id) ? undefined : 'must be at most 64 letters, digits and - _ .'))
      .optional()
      .describe('Its name in the log and the metrics. With one, what waits follows a change of url.'),
    url: checkedText(urlFault).describe('Where events are posted.'),
    secret: oneOrMore(checkedText(secretFault)).describe('whsec_ and a key in base64. Each of a list signs.'),
    events: oneOrMore(checkedText(patternFault))
      .prefault('*')
      .describe('Names of audit events, in which * stands for anything.'),
  })
  .transform(({ id, ...rest }) => ({ id: id ?? idFrom(rest.url), ...rest }));

const keys = {
  webhooks: list(webhook).prefault([]).describe('Apps that are sent audit events, signed as Standard Webhooks.'),
};

export type Webhook = z.output<typeof webhook>;

declare module '../../platform/config/types.ts' {
  interface Config extends Settings<typeof keys> {}
}

export const config: FeatureConfig<typeof keys> = {
  keys,
  check(file) {
    const entries = file.at('webhooks').items();
    if (entries.length > MAX_WEBHOOKS) file.at('webhooks').refuse(`must have at most ${MAX_WEBHOOKS} entries`);
    const ids = new Set<string>();
    for (const entry of entries) {
      const [named, url] = [entry.at('id'), entry.at('url')];
      const id = named.text ?? (url.text && idFrom(url.text));
      if (!id) continue;
      if (ids.has(id) && named.given) named.refuse("is another webhook's too; give each its own");
      else if (ids.has(id)) url.refuse("is another webhook's too; join their events, or give each an id");
      ids.add(id);
    }
  },
};
