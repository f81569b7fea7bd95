import { beforeAll, expect, test } from 'vitest';
import { addStored, setBlocked } from '../../src/core/clients/store.ts';
import { hashedForm } from '../../src/platform/config/secrets.ts';
import { parseConfig } from '../../src/server/config.ts';
import { plan } from '../../src/tools/plan/plan.ts';
import { CALLBACK, confidential, secretOf } from '../support/fixture.js';
import { useServer } from '../support/server.js';

const [FILES, TOOLS] = ['https://files.example.com', 'https://tools.example.com'];
const files = { id: FILES, scopes: { 'files:read': {}, 'files:write': {} } };
const tools = { id: TOOLS };
const registration = { apis: [TOOLS], allowed_hosts: ['app.example.com', 'inside.example.com'] };
const workload = ['main', 'dev'].map((subject) => ({ issuer: 'https://ci.example.com', subject }));
const owin = confidential('owin', { redirect_uris: [CALLBACK], response_types: ['code', 'id_token'] });
const deploy = { client_id: 'deploy', grant_types: ['client_credentials'], workload };
const server = useServer({ apis: [files, tools], clients: [owin, deploy], client_registration: registration });

async function effectsOf(changes) {
  const { effects } = await plan(server.config, await parseConfig({ ...server.input, ...changes }));
  return effects.map(
    ({ breaks, message }) => `${breaks ? 'BREAKS' : 'ok'} ${message.replace(/, (which|with) .*/, '')}`,
  );
}

beforeAll(async () => {
  const machine = { client_secret: hashedForm(secretOf('used')), grant_types: ['client_credentials'], apis: [FILES] };
  await server.db.query(
    "INSERT INTO stored_clients SELECT 'idle-' || n, 'api', $1, now() FROM generate_series(1000, 2199) n",
    [machine],
  );
  const add = (client_id, origin, entry) => addStored(server.db, { client_id, origin, entry });
  await add('used', 'api', { ...machine, backchannel_logout_uri: 'https://inside.example.com/logout' });
  await add('blocked', 'api', machine);
  await setBlocked(server.db, 'blocked', true);
  await add('deploy', 'api', machine);
  await add('stranger', 'registered', { redirect_uris: [CALLBACK] });
  await add('https://app.example.com/client', 'document', { redirect_uris: [CALLBACK] });
  await server.clientCredentials({ scope: 'files:read' }, 'used');
  await server.codeFlow(await server.addUser(), { client_id: 'owin', scope: 'openid' });
  await server.restart();
});

const STRANGERS = '2 stored clients (`https://app.example.com/client`, `stranger`)';
const USED_FIRST = '1,201 stored clients (`used`, `idle-1000`, `idle-1001` and 1,198 more)';
const IDLE = '1,201 stored clients (`idle-1000`, `idle-1001`, `idle-1002` and 1,198 more)';

test.each([
  ['a new API', { apis: [files, tools, { id: 'urn:new' }] }, []],
  [
    'an API less',
    { apis: [tools] },
    [
      `BREAKS removes from ${USED_FIRST} the API \`${FILES}\``,
      `BREAKS removes from ${USED_FIRST} the scope \`files:read\``,
      `ok removes from ${IDLE} the scope \`files:write\``,
    ],
  ],
  [
    'a scope that nobody used',
    { apis: [{ id: FILES, scopes: { 'files:read': {} } }, tools] },
    [`ok removes from ${IDLE} the scope \`files:write\``],
  ],
  [
    'no registration',
    { client_registration: undefined },
    ['BREAKS leaves out of `allowed_hosts` a host of the stored client `used`', `ok shuts out ${STRANGERS}`],
  ],
  [
    'no documents',
    { client_registration: { ...registration, metadata_documents: false } },
    ['ok shuts out the stored client `https://app.example.com/client`'],
  ],
  [
    'another API for strangers',
    { client_registration: { ...registration, apis: [FILES] } },
    [`ok removes from ${STRANGERS} the API \`${TOOLS}\``],
  ],
  [
    'a host less',
    { client_registration: { ...registration, allowed_hosts: ['inside.example.com'] } },
    [`ok shuts out ${STRANGERS}`],
  ],
  [
    "a stored client's id in the file",
    { clients: [owin, deploy, confidential('used', { grant_types: [] })] },
    ['BREAKS lets the file take the place of the stored client `used`'],
  ],
  [
    'a client less that hid a stored one',
    { clients: [owin] },
    ['ok removes the client `deploy`', 'ok stops hiding the stored client `deploy`'],
  ],
  [
    'a workload and a response type less',
    {
      clients: [
        { ...owin, response_types: ['code'] },
        { ...deploy, workload: workload[0] },
      ],
    },
    [
      'BREAKS removes from the client `owin` the response type `id_token`',
      'ok removes from the client `deploy` the workload `dev` of `https://ci.example.com`',
    ],
  ],
])('plan tells once what %s means for all the clients', async (_, changes, effects) => {
  expect(await effectsOf(changes)).toEqual(effects);
});

test('a new issuer breaks the stored clients that are in use', async () => {
  expect(await effectsOf({ issuer: 'https://id.example.com' })).toContainEqual(
    expect.stringMatching(/^BREAKS changes the issuer for 1,203 stored clients \(`used`, /),
  );
});
