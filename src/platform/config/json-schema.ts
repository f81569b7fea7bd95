import { z } from 'zod';

const REFERENCE = { type: 'string', pattern: '\\$\\{.+\\}' } as const;

/** The schema for editors. It knows each key and its form; the rules that span keys are left to `grantor check`. */
export function jsonSchema(fileSchema: z.ZodType): z.core.JSONSchema.BaseSchema {
  const schema = z.toJSONSchema(fileSchema.meta({ title: 'Grantor configuration' }), {
    target: 'draft-7',
    io: 'input',
    override({ zodSchema, jsonSchema: node }) {
      if (zodSchema instanceof z.ZodPrefault && node.default === null) delete node.default;
    },
  });
  allowWhatTheLoaderDoes(schema);
  return schema;
}

/** Any plain value may be a reference, and a map with no required key may be left empty. */
function allowWhatTheLoaderDoes(node: z.core.JSONSchema._JSONSchema | undefined): void {
  if (typeof node !== 'object') return;
  const children = [Object.values(node.properties ?? {}), node.additionalProperties, node.items, node.anyOf].flat();
  for (const child of children) allowWhatTheLoaderDoes(child);

  const restricted = node.enum || node.pattern || node.minLength || node.type === 'boolean' || node.type === 'integer';
  const optionalMap = node.properties && !node.required;
  if (!restricted && !optionalMap) return;
  const { description, default: fallback, ...form } = node;
  for (const key of Object.keys(form)) delete node[key];
  node.anyOf = [form, restricted ? REFERENCE : { type: 'null' }];
}
