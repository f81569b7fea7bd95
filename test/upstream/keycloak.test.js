import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { Agent } from '../support/agent.js';
import { Daemon } from '../support/daemon.js';
import { PASSWORD } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { Remote } from '../support/remote.js';
import { useServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';
import { claimsAfter, leaveFor } from '../support/upstream.js';

const VERSION = '26.4.0';
const run = promisify(execFile);
const mapper = (name, protocolMapper, config) => ({ name, protocol: 'saml', protocolMapper, config });

describeWithTool('mvn', 'Keycloak as a SAML upstream', () => {
  const server = useServer();
  let daemon;
  let keycloak;

  async function startKeycloak(port) {
    const { folder } = daemon;
    const artifact = `-Dartifact=org.keycloak:keycloak-quarkus-dist:${VERSION}:tar.gz`;
    await run(findTool('mvn'), ['--quiet', 'dependency:copy', artifact, `-DoutputDirectory=${folder}`], {
      cwd: folder,
    });
    await run('tar', ['xzf', `keycloak-quarkus-dist-${VERSION}.tar.gz`], { cwd: folder });
    const options = [
      '--http-host=127.0.0.1',
      `--http-port=${port}`,
      '--bootstrap-admin-username=admin',
      `--bootstrap-admin-password=${PASSWORD.replaceAll(' ', '')}`,
    ];
    await daemon.start(join(folder, `keycloak-${VERSION}/bin/kc.sh`), ['start-dev', ...options], port);
    const form = {
      grant_type: 'password',
      client_id: 'admin-cli',
      username: 'admin',
      password: PASSWORD.replaceAll(' ', ''),
    };
    const signIn = async () =>
      (await keycloak.post('/realms/master/protocol/openid-connect/token', form)).body.access_token;
    const token = await vi.waitUntil(signIn, { interval: 500, timeout: 60_000 });
    return async (route, body) => {
      const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
      const answer = await keycloak.request(`/admin/realms${route}`, { method: 'POST', headers, body });
      expect(answer.status, JSON.stringify(answer.body)).toBeLessThan(300);
      return answer.body;
    };
  }

  beforeAll(async () => {
    const port = await freePort();
    keycloak = new Remote(`http://127.0.0.1:${port}`);
    daemon = new Daemon();
    const admin = await startKeycloak(port);
    const metadata_url = keycloak.url('/realms/corp/protocol/saml/descriptor');
    await server.restart({
      upstreams: [{ id: 'corp', type: 'saml', metadata_url, require_encryption: true, roles: { Writers: 'editor' } }],
    });
    const metadata = await (await server.fetch(server.url('/upstream/corp/metadata'))).text();
    const client = await admin('/master/client-description-converter', metadata);
    client.attributes['saml.client.signature'] = 'true';
    client.protocolMappers = [
      mapper('groups', 'saml-group-membership-mapper', { 'attribute.name': 'groups', 'full.path': 'false' }),
      mapper('email', 'saml-user-property-mapper', {
        'attribute.name': 'urn:oid:1.2.840.113549.1.9.1',
        'user.attribute': 'email',
      }),
    ];
    const ada = {
      username: 'ada',
      enabled: true,
      email: 'ada@example.org',
      firstName: 'Ada',
      lastName: 'King',
      groups: ['Writers'],
      credentials: [{ type: 'password', value: PASSWORD }],
    };
    await admin(
      '',
      JSON.stringify({ realm: 'corp', enabled: true, groups: [{ name: 'Writers' }], users: [ada], clients: [client] }),
    );
  }, 300_000);
  afterAll(() => daemon?.stop(), 60_000);

  test('with our metadata imported, a signed request gets an encrypted assertion, and ForceAuthn asks again', async () => {
    const there = new Agent(keycloak);
    async function signIn(params) {
      const agent = server.agent();
      let page = await there.open((await leaveFor('corp', agent, params)).location);
      const wasAsked = page.text.includes('name="password"');
      if (wasAsked) page = await there.signIn(page, { username: 'ada' });
      const field = (name) => new RegExp(`name="${name}" value="([^"]*)"`).exec(page.text)?.[1];
      expect(field('SAMLResponse'), page.text).toBeDefined();
      const form = { SAMLResponse: field('SAMLResponse'), RelayState: field('RelayState') };
      return {
        wasAsked,
        ...(await claimsAfter(server, await agent.open(server.url('/upstream/corp/callback'), { form }))),
      };
    }
    const first = await signIn();
    expect(first).toMatchObject({
      wasAsked: true,
      email: 'ada@example.org',
      roles: expect.arrayContaining(['editor']),
    });
    expect(await signIn()).toMatchObject({ wasAsked: false, sub: first.sub });
    expect(await signIn({ prompt: 'login' })).toMatchObject({ wasAsked: true, sub: first.sub });
  }, 60_000);
});
