// An API on node:http with one answer: open, behind the guard, and behind the guard with introspection.
import { createServer } from 'node:http';
import { createGuard } from '../../dist/guard/index.js';
import { API, CLIENT, SCOPE } from '../fixture.js';

const [port, issuer] = process.argv.slice(2);
const guarded = (options) => createGuard({ issuer, audience: API, ...options }).express({ scopes: [SCOPE] });
const GUARDS = {
  '/offline': guarded({}),
  '/introspecting': guarded({ clientId: CLIENT.id, clientSecret: CLIENT.secret }),
};

createServer((req, res) => {
  req.resume();
  const answer = () => res.setHeader('Content-Type', 'application/json').end('{"active":true}');
  if (GUARDS[req.url]) GUARDS[req.url](req, res, answer);
  else answer();
}).listen(Number(port), '127.0.0.1');
