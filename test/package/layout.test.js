import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path/posix';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const SOURCE = fileURLToPath(new URL('../../src', import.meta.url));
const IMPORT = /\b(?:from |import\(|import )'([^']+)'/g;

const manual = readFileSync(new URL('../../docs/architecture.md', import.meta.url), 'utf8');
const table = manual.slice(manual.indexOf('## Layers')).split('\n## ')[0];
const layers = [...table.matchAll(/^\| (`.*?) \|/gm)].map(([, cell]) => cell.match(/[\w.-]+/g));
const rank = (file) => layers.findIndex((layer) => layer.includes(file.split('/')[0]));
const featureOf = (file) => /^features\/([^/]+)/.exec(file)?.[1];

const imports = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.replaceAll('\\', '/'))
  .flatMap((file) =>
    [...readFileSync(join(SOURCE, file), 'utf8').matchAll(IMPORT)].map(([, name]) => ({
      file,
      imported: name.startsWith('.') ? join(dirname(file), name) : name,
      isOurs: name.startsWith('.'),
    })),
  );
const ours = imports.filter(({ isOurs }) => isOurs);

test('the layers in the manual name every part of src/', () => {
  expect(layers.flat().sort()).toEqual(readdirSync(SOURCE).sort());
});

test('imports point down the layers, those of types and lazy ones too', () => {
  expect(ours).toContainEqual({ file: 'server/server.ts', imported: 'features/metrics/metrics.ts', isOurs: true });
  expect(ours).toContainEqual({ file: 'web/services.ts', imported: 'core/services.ts', isOurs: true });
  expect(ours.filter(({ file, imported }) => rank(imported) < rank(file))).toEqual([]);
});

test('no feature imports another', () => {
  const ofFeatures = ours.filter(({ file, imported }) => featureOf(file) && featureOf(imported));
  expect(ofFeatures.filter(({ file, imported }) => featureOf(file) !== featureOf(imported))).toEqual([]);
});

test('the guard imports only itself, jose and Node', () => {
  const ofGuard = imports.filter(({ file }) => file.startsWith('guard/'));
  expect(ofGuard.filter(({ imported }) => !/^(guard\/|node:|jose$)/.test(imported))).toEqual([]);
});

const READS_CLIENTS =
  /\.clients\.(get|has|keys|values|entries|size)\b|[cC]onfig(\(\))?\.clients\b|\bclients\b[^=;()]*\}(: (Pick<)?Config\b| = [\w.#()]*[cC]onfig\b)/;
/** These check a config file, or compare it with another file, with the database or with a mistyped id. */
const ABOUT_THE_FILE = [
  'platform/config/',
  'core/warnings/',
  'core/users/role-settings.ts',
  'tools/plan/',
  'tools/import/',
  'tools/dev/config.ts',
  'cli/config.ts',
  'server/server.ts',
  'server/running.ts',
  'features/explain/lookup.ts',
];

test("only the source of clients, and what checks or compares files, reads a config's clients", () => {
  const readers = [...new Set(imports.map(({ file }) => file))].filter((file) =>
    READS_CLIENTS.test(readFileSync(join(SOURCE, file), 'utf8')),
  );
  const serving = readers.filter((file) => !ABOUT_THE_FILE.some((start) => file.startsWith(start)));
  expect(serving).toEqual(['core/clients/clients.ts']);
});

test("the guard's own package has the server's version, Node and jose, and no other dependency", () => {
  const [server, guard] = ['../../package.json', '../../packages/guard/package.json'].map((path) =>
    JSON.parse(readFileSync(new URL(path, import.meta.url), 'utf8')),
  );
  expect(guard).toMatchObject({ version: server.version, engines: server.engines, license: server.license });
  expect(guard.dependencies).toEqual({ jose: server.dependencies.jose });
});
