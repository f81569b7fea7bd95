import { describe, expect, test } from 'vitest';
import { hashedForm } from '../../src/platform/config/secrets.ts';
import { explanationOf } from '../support/explain.js';
import { APP, BILLING, CALLBACK, confidential, NOTES, PASSWORD, secretOf } from '../support/fixture.js';
import { basic, encode, VERIFIER } from '../support/remote.js';
import { travel, useServer } from '../support/server.js';

const server = useServer((_origin, { clients }) => ({
  clients: [
    ...clients,
    confidential('narrow', { grant_types: ['client_credentials'], apis: [NOTES], scope: ['notes:write'] }),
    confidential('strict', { redirect_uris: [CALLBACK], require_pushed_authorization_requests: true }),
    confidential('bound', { grant_types: ['client_credentials'], dpop_bound_access_tokens: true }),
  ],
}));

const LEAK = 'leak-7f3a9c1e5b';
/** Every token and code that a row of the table was given. */
const issued = [];
let someone;
const user = () => (someone ??= server.addUser({ username: 'typed-name-41' }));
const authorize = (params) => server.agent().send(server.authorizeUrl(params));
const token = (params, headers) => server.post('/token', { grant_type: 'client_credentials', ...params }, headers);
const asJob = (secret) => token({}, { authorization: basic('job', secret) });
const tokensOf = async (answer) => {
  const { body } = await answer;
  issued.push(...[body.access_token, body.refresh_token, body.id_token].filter(Boolean));
  return body;
};
const ofUser = async (scope = 'openid notes:read notes:write') => tokensOf(server.password(await user(), { scope }));
const ofJob = async (id) => (await tokensOf(server.clientCredentials({}, id))).access_token;
const code = async () => issued[issued.push(await server.code(await user())) - 1];
const forward = (bearer, query) =>
  server.request(`/forward-auth?${encode({ api: NOTES, ...query })}`, {
    headers: bearer ? { authorization: `Bearer ${bearer}` } : {},
  });
const later = (value, ...time) => {
  travel(...time);
  return value;
};

/** The mistake, the request, what the explanation must say, what its fix must name, and the cause in the log. */
// biome-ignore format: one mistake a line
const MISTAKES = [
  ['a last slash', () => authorize({ redirect_uri: `${CALLBACK}/` }), 'differ by the last slash', '`redirect_uris`', 'unregistered_redirect_uri'],
  ['http for https', () => authorize({ redirect_uri: CALLBACK.replace('https', 'http') }), 'the scheme', '`redirect_uris`', 'unregistered_redirect_uri'],
  ['another port', () => authorize({ redirect_uri: `${APP}:8443/callback` }), 'differ by the port', '`redirect_uris`', 'unregistered_redirect_uri'],
  ['letter case', () => authorize({ redirect_uri: `${APP}/Callback` }), 'letter case', '`redirect_uris`', 'unregistered_redirect_uri'],
  ['localhost', () => authorize({ client_id: 'mobile', redirect_uri: 'http://localhost/cb' }), 'localhost is not 127.0.0.1', '`redirect_uris`', 'unregistered_redirect_uri'],
  ['a query', () => authorize({ redirect_uri: `${CALLBACK}?key=${LEAK}` }), 'differ by the query', '`redirect_uris`', 'unregistered_redirect_uri'],
  ['a password in a URI', () => authorize({ redirect_uri: `https://me:${LEAK}@app.example.com/callback` }), 'user name or password', '`redirect_uris`', 'unregistered_redirect_uri'],
  ['a wrong URI at /par', () => server.postAs('web', '/par', { response_type: 'code', client_id: 'web', redirect_uri: `${APP}/cb` }), 'the path', '`redirect_uris`', 'unregistered_redirect_uri'],
  ['a mistyped client', () => authorize({ client_id: 'intarnet' }), 'did you mean intranet?', '`client_id`', 'unknown_client'],
  ['an unknown client', () => token({ client_id: LEAK }), 'not kept', '`clients`', 'unknown_client'],
  ['id and secret swapped', () => token({}, { authorization: basic(secretOf('job'), 'job') }), 'secret of job', 'Swap', 'unknown_client'],
  ['a line break after a secret', () => asJob(`${secretOf('job')}\n`), 'whitespace', '`client_secret`', 'wrong_secret'],
  ['a quoted secret', () => asJob(`"${secretOf('job')}"`), 'quotes', '`client_secret`', 'wrong_secret'],
  ['the hash as the secret', () => asJob(hashedForm(secretOf('job'))), 'sha256:', '`client_secret`', 'wrong_secret'],
  ["another client's secret", () => asJob(secretOf('web')), 'another client, web', '`client_secret`', 'wrong_secret'],
  ['a wrong secret', () => asJob(LEAK), 'secret is wrong', '`client_secret`', 'wrong_secret'],
  ['no secret', () => token({ client_id: 'job' }), 'only a client_id', '`client_secret`', 'wrong_auth_method'],
  ['a secret from a public client', () => token({ client_id: 'spa', client_secret: LEAK }), 'a secret', 'Send no credentials', 'wrong_auth_method'],
  ['no credentials', () => token(), 'no client authentication', '`client_id`', 'no_credentials'],
  ['a grant that is not allowed', () => server.clientCredentials({}, 'web'), 'client_credentials', '`grant_types`', 'grant_not_allowed'],
  ['a mistyped grant', () => server.clientCredentials({ grant_type: 'client-credentials' }), 'did you mean client_credentials', '`grant_type`', 'unknown_grant_type'],
  ['no device grant', () => server.postAs('web', '/device/authorize', {}), 'device_code', '`grant_types`', 'grant_not_allowed'],
  ['a service at /authorize', () => authorize({ client_id: 'job' }), 'authorization_code', '`grant_types`', 'unregistered_redirect_uri'],
  ['no PKCE', () => authorize({ client_id: 'spa', code_challenge: undefined, code_challenge_method: undefined }), 'PKCE', '`code_challenge`', 'pkce_required'],
  ['plain PKCE', () => authorize({ code_challenge_method: 'plain' }), 'code_challenge_method', 'S256', 'pkce_required'],
  ['the implicit flow', () => authorize({ response_type: 'token' }), 'response_type', '`response_type=code`', 'unsupported_response_type'],
  ['no pushed request', () => authorize({ client_id: 'strict' }), 'Pushed', '`require_pushed_authorization_requests`', 'par_required'],
  ['no DPoP proof', () => server.clientCredentials({}, 'bound'), 'DPoP', '`dpop_bound_access_tokens`', 'proof_missing'],
  ['a silent login', () => authorize({ prompt: 'none' }), 'login_required', '`prompt=none`', 'login_required'],
  ['a mistyped scope', () => authorize({ scope: 'note:read' }), 'did you mean notes:read?', '`scopes`', 'no_scope_left'],
  ["another API's scope", () => authorize({ client_id: 'mobile', redirect_uri: 'com.example:/cb', scope: 'notes:read' }), NOTES, '`apis`', 'no_scope_left'],
  ['scopes of two APIs', () => server.clientCredentials({ scope: 'notes:read billing:read' }), 'several APIs', '`resource`', 'several_apis'],
  ['a mistyped API', () => server.clientCredentials({ resource: 'https://note.example.com' }), NOTES, '`resource`', 'api_not_allowed'],
  ['an API that is not listed', () => server.clientCredentials({ resource: BILLING }, 'narrow'), BILLING, '`apis` of the client narrow', 'api_not_allowed'],
  ['another origin', () => server.postAs('spa', '/token', {}, { origin: 'http://localhost:5173' }), 'localhost:5173', '`allowed_origins`', 'origin_not_allowed'],
  ['JSON for a form', () => server.request('/token', { method: 'POST', body: '{}', headers: { 'content-type': 'application/json' } }), 'content-type', 'x-www-form-urlencoded', 'wrong_content_type'],
  ['GET for POST', () => server.request('/token'), 'only OPTIONS, POST', 'method', 'wrong_method'],
  ['a wrong verifier', async () => server.redeem(await code(), { code_verifier: `${VERIFIER}x` }), 'invalid_grant', '`code_verifier`', 'wrong_verifier'],
  ['another URI at /token', async () => server.redeem(await code(), { redirect_uri: `${APP}/cb` }), `${APP}/cb`, '`redirect_uri`', 'other_redirect_uri'],
  ['a late code', async () => server.redeem(later(await code(), 2, 'minutes')), 'code', '60 seconds', 'unknown_code'],
  ['a missing role', async () => server.password(await user(), {}, 'intranet'), 'staff, viewer', '`require_roles`', 'role_required'],
  ['a wrong password on the form', async () => { const agent = server.agent(); return agent.signIn(await agent.open(server.authorizeUrl()), await user(), { password: LEAK }); }, 'password is wrong', 'set-password', 'wrong_password'],
  ['an unknown user', () => server.password({ username: LEAK }), 'no user', 'users add', 'unknown_user'],
  ["another client's refresh token", async () => server.refresh((await ofUser()).refresh_token, {}, 'partner'), 'client mismatch', '`client_id`', 'other_client'],
  ['an API that is not in served_by', async () => server.introspect(await ofJob(), 'billing-api'), 'notes-api', 'billing-api to `served_by`', 'not_in_served_by'],
  ['an ID token at userinfo', async () => server.userinfo((await ofUser()).id_token), 'an ID token', '`access_token`', 'not_an_access_token'],
  ['userinfo without openid', async () => server.userinfo((await ofUser('notes:read')).access_token), 'openid', '`scope`', 'openid_missing'],
  ["a client's token at userinfo", async () => server.userinfo(await ofJob()), 'no user', "user's token", 'token_has_no_user'],
  ['revoking what is no token', () => server.postAs('web', '/revoke', { token: LEAK }), 'not a refresh token', 'whole', 'not_a_refresh_token'],
  ['an expired token', async () => forward(later(await ofJob(), 30.5, 'minutes')), 'expired 20 minutes ago', 'access_ttl', 'access_token_expired'],
  ['a refresh token at an API', async () => forward((await ofUser()).refresh_token), 'refresh token', '`access_token`', 'not_an_access_token'],
  ['no token', () => forward(), 'needs an access token', 'Authorization', 'no_token'],
  ['a token for another API', async () => forward(await ofJob(), { api: BILLING }), NOTES, `resource=${BILLING}`, 'wrong_audience'],
  ['a mistyped API in the proxy', async () => forward(await ofJob(), { api: 'https://note.example.com' }), `nearest is ${NOTES}`, '`api`', 'wrong_audience'],
  ['a scope that needs a role', async () => forward((await ofUser()).access_token, { scope: 'notes:write' }), 'roles editor', 'editor', 'scope_missing'],
  ["a scope beyond the client's", async () => forward(await ofJob('narrow'), { scope: 'notes:read' }), 'may not have', '`scope` of the client narrow', 'scope_missing'],
  ["a role's scope for a service", async () => forward(await ofJob(), { scope: 'notes:write' }), 'only by name', '`scope` of the client job', 'scope_missing'],
  ['a role that the service lacks', async () => forward(await ofJob(), { role: 'staff' }), 'one of staff', "client's `roles`", 'role_missing'],
];

describe('a set-up mistake', () => {
  test.each(MISTAKES)('%s is explained, with the thing to change', async (_name, send, says, change, cause) => {
    const answer = await send();
    expect((await server.logOf(answer)).cause).toBe(cause);
    const { fix, ...rest } = await explanationOf(server, answer);
    expect(Object.values(rest).join('\n')).toContain(says);
    expect(fix, rest.reason).toContain(change);
  });

  test('leaves no secret in the table', async () => {
    const rows = await server.db.query('SELECT * FROM refusals');
    expect(rows.length).toBeGreaterThanOrEqual(MISTAKES.length);
    const secrets = [LEAK, PASSWORD, VERIFIER, 'typed-name-41', 'secret-of-', hashedForm(secretOf('job')).slice(7)];
    for (const secret of [...secrets, ...issued.map((one) => one.slice(-20))]) {
      expect(JSON.stringify(rows)).not.toContain(secret);
    }
  });
});
