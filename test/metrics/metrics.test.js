import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parseConfig } from '../../src/server/config.ts';
import { Server } from '../../src/server/server.ts';
import { freePort } from '../support/ports.js';
import { travel, useServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';

const address = `127.0.0.1:${await freePort()}`;
const server = useServer({
  metrics_listen: address,
  webhooks: [{ url: `http://${address}/`, secret: 'a secret of a webhook that gets no event', events: ['group.*'] }],
});
const scrape = async () => (await fetch(`http://${address}/metrics`)).text();
const path = (file) => fileURLToPath(new URL(`../../${file}`, import.meta.url));
const RULES = path('examples/prometheus/alerts.yml');

async function sample(series) {
  const line = (await scrape()).split('\n').find((one) => one.startsWith(`${series} `));
  return Number(line?.split(' ').at(-1));
}

test('requests, tokens and logins are counted', async () => {
  const user = await server.addUser();
  await server.clientCredentials();
  await server.clientCredentials({ resource: 'https://other.example.com' });
  await server.codeFlow(user);
  await server.password(user);
  await server.password(user, { password: 'wrong' });
  await server.agent().authorize(server.authorizeUrl(), user, { password: 'wrong' });
  expect(await sample('grantor_http_requests_total{route="/token",method="POST",status="200"}')).toBe(3);
  expect(await sample('grantor_http_request_duration_seconds_count{route="/token"}')).toBe(5);
  expect(await sample('grantor_tokens_issued_total{grant_type="client_credentials"}')).toBe(1);
  expect(await sample('grantor_logins_total{result="success"}')).toBe(2);
  expect(await sample('grantor_logins_total{result="failure"}')).toBe(2);
  for (let tries = 0; tries < 15; tries++) await server.password(user, { password: 'wrong' });
  expect(await sample('grantor_logins_total{result="throttled"}')).toBeGreaterThan(0);
});

test("no label holds the caller's text, and every name has the prefix", async () => {
  await server.request('/zebra', { method: 'PROPFIND' });
  await server.request('/login/zebra');
  await server.postAs('job', '/token', { grant_type: 'zebra' });
  await server.postAs('zebra', '/token', { grant_type: 'client_credentials' });
  const text = await scrape();
  expect(text).toContain('{route="unmatched",method="other",status="404"} 1');
  expect(text).not.toMatch(/zebra|PROPFIND/);
  expect(text.split('\n').filter((line) => !/^(grantor_|#|$)/.test(line))).toEqual([]);
});

test('each listener serves only its own routes', async () => {
  expect((await server.request('/metrics')).status).toBe(404);
  expect((await fetch(`http://${address}/jwks`)).status).toBe(404);
  expect((await fetch(`http://${address}/metrics`, { method: 'POST' })).status).toBe(405);
});

test('a port that is taken names metrics_listen', async () => {
  const second = new Server(await parseConfig({ ...server.input, listen: '127.0.0.1:0', log_level: 'silent' }));
  await expect(second.start()).rejects.toThrow('Change `metrics_listen`');
});

test('the stores, the key age and reloads show, and the address needs a restart', async () => {
  expect(await sample('grantor_store_up{store="postgres"}')).toBe(1);
  travel(2, 'days');
  expect(await sample('grantor_signing_key_age_seconds{algorithm="RS256"}')).toBeCloseTo(2 * 86_400, -3);
  expect(await sample('grantor_signing_key_overdue_seconds{algorithm="RS256"}')).toBe(0);
  await expect(server.server.reload({ ...server.config, metrics_listen: undefined })).rejects.toThrow('metrics_listen');
  server.server.noteRefusedReload('a mistake');
  expect(await sample('grantor_config_last_reload_successful')).toBe(0);
  await server.server.reload(server.config);
  expect(await sample('grantor_config_last_reload_successful')).toBe(1);
});

test('each metric that the rules name exists, and each that exists is in the docs', async () => {
  await server.clientCredentials();
  const text = await scrape();
  const named = readFileSync(RULES, 'utf8').match(/grantor_\w+/g);
  expect(named.filter((name) => !new RegExp(`^${name}[{ ]`, 'm').test(text))).toEqual([]);
  const docs = readFileSync(path('docs/monitoring.md'), 'utf8');
  expect(text.match(/(?<=# TYPE )\w+/g).filter((name) => !docs.includes(`\`${name}\``))).toEqual([]);
});

describeWithTool('promtool', 'promtool', () => {
  const promtool = (args, input) => execFileSync(findTool('promtool'), args, { input, encoding: 'utf8' });

  test('accepts the rules, and each fires when it should', () => {
    expect(promtool(['check', 'rules', RULES])).toContain('SUCCESS');
    expect(promtool(['test', 'rules', path('examples/prometheus/alerts.test.yml')])).toContain('SUCCESS');
  });

  test('finds no fault in the output', async () => {
    expect(promtool(['check', 'metrics'], await scrape())).toBe('');
  });
});
