import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { pipeline } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { BerReader, BerWriter } from 'ldapts';
import { afterAll, expect } from 'vitest';
import { baseConfig, CALLBACK } from '../support/fixture.js';
import { leaveFor } from '../support/upstream.js';
import { KIB, limit, MIB, QUICK } from './capped.js';

// Stand-ins, since no real server answers like this. Each manner has a path or a port of its own.
const BIG = /1 MiB/;
const SLOW = /\b5 s/;
const MANNERS = {
  full: { label: 'just under 1 MiB', seconds: QUICK },
  late: { label: 'after 4.5 s', seconds: 5 + QUICK },
  endless: { label: 'endless', seconds: QUICK, words: BIG },
  zipped: { label: '100 MiB, zipped', seconds: QUICK, words: BIG },
  silent: { label: 'silent', seconds: 5 + QUICK, words: SLOW },
  dripping: { label: 'endless and slow', seconds: 5 + QUICK, words: SLOW },
};
const ids = Object.keys(MANNERS);
const zipped = gzipSync(Buffer.alloc(100 * MIB, ' '));
const { publicKey, privateKey } = await generateKeyPair('ES256');
const keys = [await exportJWK(publicKey)];

function pour(sink, manner) {
  async function* spaces() {
    for (;;) yield manner === 'dripping' ? await sleep(100, ' ') : ' '.repeat(64 * KIB);
  }
  pipeline(spaces, sink, () => {});
}

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => void server.close().closeAllConnections?.());
  return `127.0.0.1:${server.address().port}`;
}

const web = await listening(
  createServer(async (req, res) => {
    const [, manner, route] = req.url.split('/');
    const issuer = `http://${web}/${manner}`;
    const body =
      route === 'p3'
        ? '<serviceResponse xmlns="http://www.yale.edu/tp/cas"><authenticationSuccess><user>ann</user></authenticationSuccess></serviceResponse>'
        : JSON.stringify({ id: 1, keys, issuer, authorization_endpoint: `${issuer}/authorize` });
    res.setHeader('content-type', 'application/json');
    if (route === 'login') res.end();
    else if (manner === 'full') res.end(body.padEnd(MIB));
    else if (manner === 'late') res.end(await sleep(4500, body));
    else if (manner === 'zipped') res.setHeader('content-encoding', 'gzip').end(zipped);
    else if (manner !== 'silent') pour(res, manner);
  }),
);

/** RFC 4511, 4.1.1. A list is a sequence that starts with its tag. */
function ldapMessage(id, operation) {
  const writer = new BerWriter();
  const write = (value) => {
    if (typeof value === 'string') return writer.writeString(value);
    if (typeof value === 'number') return writer.writeEnumeration(value);
    writer.startSequence(value[0]);
    value.slice(1).forEach(write);
    writer.endSequence();
  };
  writer.startSequence();
  writer.writeInt(id);
  write(operation);
  writer.endSequence();
  return writer.buffer;
}

function directory(manner) {
  const values = { uid: 'ann', entryUUID: '1', description: 'x'.repeat(manner === 'full' ? MIB - KIB : 1) };
  const entry = [0x64, 'uid=ann', [0x30, ...Object.entries(values).map(([name, it]) => [0x30, name, [0x31, it]])]];
  return createTcpServer((socket) => {
    socket
      .on('error', () => {})
      .on('data', async (bytes) => {
        const request = new BerReader(bytes);
        request.readSequence();
        const id = request.readInt();
        if (request.peek() === 0x60) return socket.write(ldapMessage(id, [0x61, 0, '', '']));
        if (manner === 'silent') return;
        // The start of a message of 1 GiB.
        if (MANNERS[manner].words) return socket.write(Buffer.from('308440000000', 'hex'), () => pour(socket, manner));
        await sleep(manner === 'late' ? 4500 : 0);
        socket.write(Buffer.concat([ldapMessage(id, entry), ldapMessage(id, [0x65, 0, '', ''])]));
      });
  });
}

const directories = [];
for (const id of ids.filter((id) => id !== 'zipped')) {
  directories.push({ id, type: 'ldap', url: `ldap://${await listening(directory(id))}`, base_dn: 'dc=example' });
}

/** `works` tells a good answer, and any other has to have the status `refused`. */
function replies(name, config, { ask, works, refused = 503 }) {
  limit(`1 MiB and 5 s for a reply from ${name}`, { config, mib: 250 }, async (server) => {
    const tryOne = async (id) => {
      const { label, seconds, words } = MANNERS[id];
      const answer = await server.within(seconds, label, () => ask(server, id));
      if (words)
        expect([answer.status, await server.reasonOf(answer)]).toEqual([refused, expect.stringMatching(words)]);
      else expect(answer, label).toSatisfy(works);
    };
    await Promise.all((config.upstreams?.map(({ id }) => id) ?? ids).map(tryOne));
  });
}

const upstreams = (settings) => ({ upstreams: ids.map((id) => ({ id, ...settings(`http://${web}/${id}`) })) });
const isOk = ({ status }) => status === 200;
const byPassword = { ask: (server, id) => server.password({ username: `${id}:ann` }), works: isOk };

replies('an LDAP upstream', { upstreams: directories }, byPassword);

replies(
  'an HTTP upstream',
  upstreams((url) => ({ type: 'http', url })),
  byPassword,
);

replies(
  'an OIDC upstream',
  upstreams((issuer) => ({ type: 'oidc', issuer, client_id: 'grantor' })),
  {
    ask: (server, id) => leaveFor(id, server.agent()),
    works: ({ location }) => location?.host === web,
  },
);

replies(
  'a CAS upstream',
  upstreams((url) => ({ type: 'cas', url })),
  {
    async ask(server, id) {
      const agent = server.agent();
      const { location } = await leaveFor(id, agent);
      return agent.open(`${location.searchParams.get('service')}&ticket=ST-1`);
    },
    works: ({ location }) => location?.href.startsWith(`${CALLBACK}?code=`),
  },
);

const machines = ids.map((id) => ({
  client_id: id,
  grant_types: ['client_credentials'],
  jwks_uri: `http://${web}/${id}`,
}));

replies(
  "a client's jwks_uri",
  { clients: [...baseConfig().clients, ...machines] },
  {
    async ask(server, id) {
      const assertion = new SignJWT({ iss: id, sub: id, aud: server.issuer, jti: randomUUID() });
      return server.post('/token', {
        grant_type: 'client_credentials',
        client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
        client_assertion: await assertion.setProtectedHeader({ alg: 'ES256' }).setExpirationTime('1m').sign(privateKey),
      });
    },
    works: isOk,
    refused: 401,
  },
);
