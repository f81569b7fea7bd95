import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { parse } from 'yaml';
import { APP, confidential, NOTES, secretOf } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';
import { sample, testBlocks } from './blocks.js';
import { Folder } from './folder.js';
import { ROOT } from './markdown.js';

const SCIM_TOKEN = '0123456789abcdef'.repeat(4);

/** A `console` block is a command after `$ `, and what it prints. */
const transcript = (text) => /^\$ (.*?)\n(.*)/s.exec(text).slice(1);

describeWithTool(['curl', 'openssl', 'django-cas-server'], "the manual's commands", () => {
  const [ops] = parse(sample('docs/administration.md#getting-a-token yaml')).clients;
  const job = { client_id: 'job', grant_types: ['client_credentials'], apis: [NOTES] };
  const server = useServer({
    aspnet_compat: { client_id: 'old-app' },
    accounts: { registration: 'open' },
    clients: [
      { ...ops, client_secret: secretOf('ops') },
      { ...job, client_secret: [secretOf('job'), 'the-second-secret'] },
      confidential('web', { redirect_uris: [`${APP}/cb`], grant_types: ['authorization_code', 'password'] }),
      confidential('notes-api', { grant_types: [] }),
      confidential('billing-api', { grant_types: [] }),
      { client_id: 'old-app', grant_types: ['password'] },
    ],
  });
  const folder = new Folder();
  const show = async (name) => JSON.parse(await folder.run(`grantor users show ${name} --json`));
  const scimEnv = () => ({ SCIM: server.url('/upstream/work/scim/v2'), TOKEN: SCIM_TOKEN });
  let provisioned;
  beforeAll(() => folder.write('grantor.yaml', JSON.stringify(server.input)));
  afterAll(() => folder.remove());

  testBlocks('commands', {
    async 'docs/accounts.md#invitations sh'(text) {
      expect(await folder.run(text)).toContain(server.url('/account/invite'));
      expect(await show('kim@example.com')).toMatchObject({ roles: ['editor'] });
    },

    async 'docs/administration.md#commands sh'(text) {
      expect(await folder.run(text)).toContain('Noor Haddad');
      expect(await show('noor')).toMatchObject({
        effective_roles: ['editor', 'viewer'],
        attributes: { address: { country: 'NO' } },
      });
    },

    async 'docs/administration.md#the-console sh'(text) {
      await folder.run(text);
      const page = await server.agent().authorize(server.url('/admin'), { username: 'noor' });
      expect([page.status, page.url]).toEqual([200, server.url('/admin')]);
    },

    async 'docs/administration.md#getting-a-token sh'(text) {
      const block = text.replaceAll('https://id.example.com', server.issuer);
      expect(await folder.run(block, { env: { OPS_SECRET: secretOf('ops') } })).toContain('"username":"noor"');
    },

    async 'docs/configuration.md#planning-a-change console'(text) {
      const [command, output] = transcript(text);
      await server.clientCredentials();
      // Stopping writes the record of use at once.
      await server.restart();
      travel(4, 'minutes');
      const clients = server.input.clients.with(1, { ...job, client_secret: 'the-second-secret' });
      folder.write('new.yaml', JSON.stringify({ ...server.input, clients, tokens: { refresh_grace: '60s' } }));
      expect(await folder.run(command, { status: 1 })).toBe(output);
    },

    async 'docs/deployment.md#compose sh'(text) {
      await folder.run(text);
      const required = readFileSync(join(ROOT, 'compose.yaml'), 'utf8').match(/\w+(?=:\?)/g);
      expect(new Set(folder.read('.env').match(/^\w+(?==[\da-f]{64}$)/gm))).toEqual(new Set(required));
      expect(statSync(join(folder.path, '.env')).mode & 0o777).toBe(0o600);
      await expect(folder.run(text)).rejects.toThrow('.env');
    },

    async 'docs/monitoring.md#explaining-a-refusal console'(text) {
      const { headers } = await server.agent().open(server.authorizeUrl({ redirect_uri: `${APP}/cb/` }));
      const [command, output] = transcript(text.replace(/[\da-f-]{36}/g, headers.get('x-request-id')));
      const timeless = (lines) => lines.replace(/\d{4}-\S+Z/, 'a time');
      await expect.poll(async () => timeless(await folder.run(command)), { timeout: 20_000 }).toBe(timeless(output));
    },

    async 'docs/monitoring.md#the-audit-trail sh'(text) {
      await server.password(await server.addUser({ username: 'alice' }), { password: 'a wrong one' });
      await expect
        .poll(() => folder.run(text), { timeout: 20_000, interval: 200 })
        .toMatch(/user\.created.*"event": "login\.failed"/s);
    },

    async 'docs/monitoring.md#events-in-the-log json'(text) {
      const line = JSON.parse(text);
      await folder.run('grantor users disable alice');
      const audit = { ...line.audit, id: expect.any(String), actor: expect.stringMatching(/^cli:/) };
      await expect
        .poll(() => server.log.find(({ event }) => event === line.event), { timeout: 20_000 })
        .toMatchObject({ ...line, audit });
    },

    async 'docs/moving-in.md#django sh'(text) {
      folder.write('manage.py', readFileSync(new URL('manage.py', import.meta.url)));
      // Debian's packages are seen only by Debian's Python.
      await folder.run(`python() { /usr/bin/python3 -I "$@"; }\n${text}\ngrantor users import users.json`);
      const answer = await server.password({ username: 'django' }, { password: 'the password at the old site' });
      expect(answer.status).toBe(200);
    },

    async 'docs/moving-in.md#the-plain-format json'(text) {
      folder.write('plain.jsonl', text);
      await folder.run('grantor users import plain.jsonl');
      expect(await show('ann')).toMatchObject({ id: '17', roles: ['editor'], attributes: { department: 'Maps' } });
    },

    async 'docs/moving-in.md#importing sh'(text) {
      folder.write('users.csv', 'id,username,roles\n18,bob,viewer|staff\n');
      await folder.run(text);
      expect(await show('bob')).toMatchObject({ id: '18', roles: ['staff', 'viewer'] });
    },

    async 'docs/moving-in.md#exporting sh'(text) {
      await folder.run(text);
      expect(folder.read('users.jsonl')).toMatch(/"username":"noor".*\$argon2id\$/);
    },

    async 'docs/moving-in.md#old-aspnet-apps json'(text) {
      const form = { Email: 'new@example.com', Password: 'too short', ConfirmPassword: 'too short' };
      expect((await server.post('/api/Account/Register', form)).body).toEqual(JSON.parse(text));
    },

    async 'docs/operating.md#doctor sh'(text) {
      expect(await folder.run(text)).toMatch(/ok +master key/);
    },

    async 'docs/operating.md#backup sh'(text) {
      await folder.run(text);
      expect(folder.read('grantor.backup')).toContain('noor@example.com');
    },

    async 'docs/scim.md#trying-it-with-curl sh'(text) {
      const upstream = { id: 'work', type: 'cas', url: server.url('/cas'), roles: { Writers: 'editor' } };
      await server.restart({ upstreams: [{ ...upstream, scim_token: SCIM_TOKEN }] });
      folder.write('grantor.yaml', JSON.stringify(server.input));
      provisioned = JSON.parse(await folder.run(text, { env: scimEnv() }));
      expect(await show('work:bo')).toMatchObject({ disabled: false, roles: [] });
    },

    async 'docs/scim.md#trying-it-with-curl sh 2'(text) {
      const [definition] = sample('docs/scim.md#trying-it-with-curl sh').split('\n');
      const output = await folder.run(`${definition}\n${text}`, { env: { ...scimEnv(), ID: provisioned.id } });
      expect(output).toContain('"displayName":"Writers"');
      expect(await folder.run('grantor users show work:bo')).toMatch(/deactivated/);
    },
  });
});
