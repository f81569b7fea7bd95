import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { errors } from 'oidc-provider';
import { describe, expect, test } from 'vitest';
import { SIGNED_OUT } from '../../src/core/admission/causes.ts';
import { THROTTLED } from '../../src/core/users/causes.ts';
import { findExplanation } from '../../src/features/explain/table.ts';
import { causeOfProviderError } from '../../src/oauth/provider-causes.ts';
import { cause } from '../../src/platform/cause.ts';
import { Failure } from '../../src/platform/http/failure.ts';
import { useServer } from '../support/server.js';

const ROOT = join(import.meta.dirname, '../..');

function sourcesIn(folder) {
  return readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => /\.[jt]s$/.test(name))
    .map((name) => join(ROOT, folder, name))
    .map((path) => ({ path, text: readFileSync(path, 'utf8') }));
}

describe('a cause', () => {
  const defining = sourcesIn('src').filter(({ text }) =>
    /import \{[^}]*\bcause\b[^}]*\} from '.*\/cause\.ts'/.test(text),
  );

  test('has a code of its own', async () => {
    expect(defining.length).toBeGreaterThan(10);
    expect(defining.map(({ path }) => path).filter((path) => !path.endsWith('causes.ts'))).toEqual([]);
    // No one process loads them all, as a feature that is off loads nothing.
    for (const { path } of defining) await import(path);
    expect(() => cause('wrong_password', {})).toThrow('Two causes have the code wrong_password');
  });

  test('that the manual names exists', () => {
    const manual = readFileSync(join(ROOT, 'docs/monitoring.md'), 'utf8');
    const rows = manual.split('| `cause` | What happened |')[1].split('\n\n')[0];
    const named = [...rows.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/\w+/g));
    expect(named).toContain('throttled');
    expect(named.filter((code) => !defining.some(({ text }) => text.includes(`('${code}'`)))).toEqual([]);
  });

  test('with no message keeps its reason from the caller', () => {
    expect(new Failure(400, 'invalid_request', SIGNED_OUT()).message).toBe('The request was refused.');
  });

  test.each([
    [1, '1 second'],
    [59, '59 seconds'],
    [60, '1 minute'],
    [61, '2 minutes'],
    [86_400, '1440 minutes'],
  ])('of a delay of %i s says %s', (seconds, words) => {
    const { message } = THROTTLED({ what: 'refused.too_many_codes', limit: 'code', seconds });
    expect(message).toBe(`There were too many wrong codes. Try again in ${words}.`);
  });
});

describe("the provider's error", () => {
  const source = sourcesIn('node_modules/oidc-provider/lib')
    .map(({ text }) => text)
    .join('\n');

  // Those that mistakes.test.js does not bring about. An upgrade that rewords one fails here.
  test.each([
    ['InvalidRequest', 'xsrf token invalid', 'stale_logout_form'],
    ['InvalidRequest', 'could not find logout details', 'stale_logout_form'],
    ['InvalidRequest', 'could not validate id_token_hint', 'unverifiable_hint'],
    ['InvalidRequest', 'post_logout_redirect_uri not registered', 'unregistered_logout_uri'],
    ['InvalidRequest', 'requested response_type is not allowed for this client', 'response_type_not_allowed'],
    ['InvalidRequest', 'client authentication must only be provided using one mechanism', 'credentials_twice'],
    ['InvalidRequest', "'access_token' parameter must not be provided twice", 'parameter_missing'],
    ['InvalidRequest', 'scope contains invalid characters', 'bad_parameter'],
    ['InvalidRequestUri', 'request_uri is invalid, expired, or was already used', 'bad_request_uri'],
    ['InvalidTarget', 'resource indicator must be an absolute URI', 'api_not_allowed'],
    ['InvalidTarget', 'resource indicator must not contain a fragment component', 'api_not_allowed'],
    ['InvalidGrant', 'authorization code is expired', 'unknown_code'],
    ['InvalidGrant', 'DPoP proof JWT Replay detected', 'proof_replayed'],
    ['InvalidGrant', 'accountId mismatch', 'grant_refused'],
    ['InvalidDpopProof', 'DPoP proof htu mismatch', 'proof_refused'],
    ['InsufficientScope', 'access token missing requested scope', 'scope_not_granted'],
    ['InvalidClientAuth', 'client assertion tokens must only be used once', 'assertion_refused'],
    ['InvalidClientAuth', 'alg mismatch', 'client_refused'],
    ['SessionNotFound', 'authorization request has expired', 'interaction_expired'],
  ])('%s "%s" is %s', (kind, words, code) => {
    expect(source.includes(words)).toBe(true);
    const found = causeOfProviderError(new errors[kind](words));
    expect([found.code, found.reason]).toEqual([code, words]);
  });

  test("about an origin is not taken for what the caller's header says", () => {
    const error = new errors.InvalidRequest('origin registered client authentication method not allowed for client: a');
    expect(causeOfProviderError(error).code).toBe('origin_not_allowed');
  });
});

describe('a refusal that 0.1.0 stored', () => {
  const server = useServer();

  test('is still explained', async () => {
    const id = randomUUID();
    const words = { reason: 'the password is wrong', fix: 'Try again.' };
    await server.db.query(
      `INSERT INTO refusals (request_id, at, route, status, error, authenticated, reason, fix, expires_at)
       VALUES ($1, now(), '/token', 400, 'invalid_grant', false, $2, $3, now() + interval '1 day')`,
      [id, words.reason, words.fix],
    );
    expect(await findExplanation(server.db, id)).toMatchObject({ error: 'invalid_grant', ...words });
  });
});
