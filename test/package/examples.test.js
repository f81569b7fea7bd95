import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { loadConfig } from '../../src/server/config.ts';

const pathOf = (file) => fileURLToPath(new URL(`../../${file}`, import.meta.url));
const read = (file) => readFileSync(pathOf(file), 'utf8');
const secret = randomBytes(32).toString('hex');

test('compose.yaml gives both replicas a valid config, from secrets that have no default', async () => {
  const text = read('compose.yaml');
  expect(text).not.toMatch(/\$\{\w+_(PASSWORD|KEY)(?!:\?)/);
  const { services } = parse(text.replace(/\$\{\w+:\?.*?\}/g, secret).replace(/\$\{\w+:-(.*?)\}/g, '$1'));
  for (const name of ['grantor-1', 'grantor-2']) {
    const { environment: env, volumes } = services[name];
    const { config } = await loadConfig(pathOf(`${volumes[0].split(':')[0]}/grantor.yaml`), { env });
    expect(services).toHaveProperty(new URL(config.database_url).hostname);
    expect(services).toHaveProperty(new URL(config.redis_url).hostname);
    expect(read('examples/compose/Caddyfile')).toContain(`${name}:8080`);
  }
});

test("the ConfigMap is a valid config, with the manual's Secret where the Deployment mounts it", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'grantor-kubernetes-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [, key] of read('docs/deployment.md').matchAll(/--from-literal=([\w-]+)=/g)) {
    writeFileSync(join(folder, key), key === 'database-url' ? 'postgres://db/grantor' : secret);
  }
  const [deployment] = parseAllDocuments(read('examples/kubernetes/deployment.yaml'));
  const { volumeMounts } = deployment.toJS().spec.template.spec.containers[0];
  const { mountPath } = volumeMounts.find(({ name }) => name === 'secrets');
  const text = parse(read('examples/kubernetes/config.yaml')).data['grantor.yaml'];
  writeFileSync(join(folder, 'grantor.yaml'), text.replaceAll(mountPath, folder));

  const { config } = await loadConfig(join(folder, 'grantor.yaml'), { env: {} });
  const [, ingress] = parseAllDocuments(read('examples/kubernetes/service.yaml'));
  expect(config.issuer).toBe(`https://${ingress.toJS().spec.rules[0].host}`);
  expect(config.master_key).toEqual([secret]);
});
