import { z } from 'zod';
import type { FeatureConfig } from '../../platform/config/check.ts';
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

export const config: FeatureConfig<typeof keys> = {
  keys,
  async check(file, files) {
    for (const entry of indexById(file.at('upstreams'), 'id').values()) {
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
