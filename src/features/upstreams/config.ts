import { z } from 'zod';
import type { FeatureConfig } from '../../platform/config/check.ts';
import type { Cursor } from '../../platform/config/cursor.ts';
import { indexById } from '../../platform/config/rules/ids.ts';
import { list } from '../../platform/config/schema/values.ts';
import { UPSTREAM_TYPES } from './connectors/index.ts';
import type { UpstreamType } from './connectors/upstream-type.ts';

const byName = new Map<unknown, UpstreamType>(UPSTREAM_TYPES.map((type) => [type.schema.shape.type.value, type]));

const [first, ...others] = UPSTREAM_TYPES;
const upstream = z.discriminatedUnion('type', [first.schema, ...others.map(({ schema }) => schema)], {
  error: (issue) => (issue.code === 'invalid_union' ? `must be one of ${[...byName.keys()].join(', ')}` : undefined),
});

const keys = {
  upstreams: list(upstream).prefault([]).describe('Other systems that users sign in through, in order.'),
};

function checkScimKeys(entry: Cursor, tokens: Set<string>): void {
  const [token, match] = [entry.at('scim_token'), entry.at('scim_match')];
  if (match.given && !token.given) match.refuse('has no effect without scim_token');
  if (token.text === undefined) return;
  const whyNot = entry.at('directory').given
    ? 'its people are the users of its directory'
    : byName.get(entry.at('type').text)?.withoutScim;
  if (whyNot) token.refuse(`cannot be used here: ${whyNot}`);
  else if (tokens.has(token.text)) token.refuse("is another upstream's too; give each its own");
  tokens.add(token.text);
}

export const config: FeatureConfig<typeof keys> = {
  keys,
  async check(file, files) {
    const scimTokens = new Set<string>();
    for (const entry of indexById(file.at('upstreams'), 'id').values()) {
      checkScimKeys(entry, scimTokens);
      await byName.get(entry.at('type').text)?.check(entry, file, files);
    }
  },
  assemble: ({ upstreams }, files) => ({
    upstreams: upstreams.flatMap((entry) => {
      const type = byName.get(entry.type);
      return type?.create({ ...entry, name: entry.name ?? type.name ?? entry.id }, files) ?? [];
    }),
  }),
};
