// A user's API, which is given a real token. The package check also runs it with `grantor-guard` for the import.
import assert from 'node:assert/strict';
import { type Auth, createGuard, GuardError } from 'grantor/guard';

const [issuer = '', audience = '', token = ''] = process.argv.slice(2);
const guard = createGuard({ issuer, audience });

// @ts-expect-error: the types know the keys.
assert.throws(() => guard.express({ scoeps: [] }), TypeError);

const refusedWith = (status: number) => (error: unknown) => error instanceof GuardError && error.status === status;
await assert.rejects(guard.verify(token.replace(/[^.]+$/, 'AAAA')), refusedWith(401));
await assert.rejects(guard.verify(token, { scopes: ['not-granted'] }), refusedWith(403));

const auth: Auth = await guard.verify(token);
console.log(`verified ${auth.clientId}`);
