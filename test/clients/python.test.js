import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import * as oidc from 'openid-client';
import { expect, onTestFinished, test } from 'vitest';
import { sample } from '../docs/blocks.js';
import { BILLING, CALLBACK, secretOf } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';

const SCRIPT = fileURLToPath(new URL('python-client.py', import.meta.url));

describeWithTool(['authlib', 'pyjwt', 'python-requests'], 'Python', () => {
  const server = useServer();

  /** Debian's packages are seen only by Debian's Python. */
  function python(command, args) {
    const child = spawn('/usr/bin/python3', ['-I', SCRIPT, command, server.issuer, JSON.stringify(args)], { env: {} });
    onTestFinished(() => void child.kill());
    const errors = text(child.stderr);
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    return {
      write: (line) => child.stdin.write(`${line}\n`),
      async read() {
        const { value, done } = await lines.next();
        if (done) throw new Error(await errors);
        return JSON.parse(value);
      },
    };
  }

  test('Authlib signs in, checks the ID token, refreshes, introspects and revokes', async () => {
    const user = await server.addUser();
    const app = python('sign-in', { secret: secretOf('web'), redirect_uri: CALLBACK });
    app.write((await server.agent().authorize(await app.read(), user)).location);
    const identity = { sub: user.id, email: user.email };
    expect(await app.read()).toMatchObject({
      claims: identity,
      userinfo: identity,
      rotated: true,
      active: [true, false],
    });
  });

  test("the manual's PyJWT sample accepts a user's token and Authlib's, and none that is bound or for another", async () => {
    const user = await server.addUser({ roles: ['viewer'] });
    const { body } = await server.password(user, { scope: 'openid notes:read' });
    const job = await oidc.discovery(new URL(server.issuer), 'job', secretOf('job'), undefined, {
      execute: [oidc.allowInsecureRequests],
    });
    const DPoP = oidc.getDPoPHandle(job, await oidc.randomDPoPKeyPair());
    const tokens = {
      bound: (await oidc.clientCredentialsGrant(job, {}, { DPoP })).access_token,
      user: body.access_token,
      machine: (await python('machine', { secret: secretOf('job') }).read()).access_token,
      id: body.id_token,
      billing: (await server.clientCredentials({ resource: BILLING })).body.access_token,
    };
    const code = sample('docs/apis.md#python python').replace('https://id.example.com', server.issuer);
    expect(await python('verify', { sample: code, tokens }).read()).toMatchObject({
      bound: 'InvalidTokenError',
      user: { sub: user.id, roles: ['viewer'] },
      machine: { sub: 'job', scope: 'notes:read' },
      id: 'InvalidAudienceError',
      billing: 'InvalidAudienceError',
    });
  });
});
