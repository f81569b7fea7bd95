// What every server in the benchmark is set up with.
export const API = 'https://notes.example.com';
/** The stock provider cannot introspect a JWT, so it gives opaque tokens for this API. */
export const OPAQUE_API = 'https://opaque.example.com';
export const CALLBACK = 'https://app.example.com/callback';
export const SITE = 'https://wiki.example.com';
export const SCOPE = 'notes:read';
export const CLIENT = { id: 'job', secret: 'a-secret-that-only-the-benchmark-uses' };
/** The first of the clients that are in Postgres and not in the file. */
export const STORED_CLIENT = { id: 'stored-1', secret: 'a-secret-of-the-stored-clients' };
export const USER = { name: 'reader', password: 'a password for the benchmark' };
export const TOKEN_TTL = 600;
/** The client that has a key and no secret. */
export const KEY_CLIENT = 'signing-job';
export const BROWSERS = 16;
