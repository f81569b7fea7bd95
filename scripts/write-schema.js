// Writes the editors' JSON Schema from the loader's own schema. Run it after `npm run build`.

import { writeFileSync } from 'node:fs';
import { jsonSchema } from '../dist/platform/config/json-schema.js';
import { fileSchema } from '../dist/server/config.js';

writeFileSync(
  new URL('../config/grantor.schema.json', import.meta.url),
  `${JSON.stringify(jsonSchema(fileSchema), null, 2)}\n`,
);
